#include "storage/replication/log_cursor.h"

#include <algorithm>

#include "storage/store/manifest.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

tl::unexpected<Error> past_backlog() {
  return fail(ErrorCode::not_found, "the backlog does not hold the writes that it lacks");
}

uint64_t count_stream_records(const LogGroup& group) {
  uint64_t count = 0;
  Record record;
  for (auto rest = group.records; decode_record(rest, record);
       rest.remove_prefix(record.encoded.size())) {
    if (!record.is_role()) ++count;
  }
  return count;
}

}  // namespace

Result<> LogCursor::open(const LogSpan& log) {
  auto file = options_->files->map(log_path(options_->folder, log.number));
  ONESEEK_TRY(file);
  file_ = std::move(*file);
  number_ = log.number;
  read_bytes_ = kLogHeaderBytes;
  ticket_ = log.start.ticket;
  return {};
}

Result<Mark> LogCursor::seek(const Journal::Shelf& shelf, Offset offset) {
  const LogSpans logs = shelf.all();
  const auto after = std::ranges::find_if(logs, [&](const LogSpan& log) {
    return log.start.offset > offset || log.start.ticket > shelf.last;
  });
  if (after == logs.begin()) return past_backlog();
  const LogSpan& log = *(after - 1);
  ONESEEK_TRY(open(log));

  Mark mark = log.start;
  const std::string_view bytes = file_->bytes().substr(0, log.size_bytes);
  if (mark.offset < offset) file_->read_ahead(0, bytes.size());
  while (mark.offset < offset) {
    LogGroup group;
    if (read_bytes_ >= bytes.size() || !decode_group(bytes.substr(read_bytes_), group) ||
        group.first_sequence != mark.ticket + 1) {
      return past_backlog();
    }
    const Mark next{mark.ticket + group.count, mark.offset + count_stream_records(group)};
    if (next.offset > offset) break;
    mark = next;
    read_bytes_ += kGroupHeaderBytes + group.records.size();
  }
  ticket_ = mark.ticket;
  return mark;
}

Result<> LogCursor::read(const Journal::Shelf& shelf, size_t max_bytes, std::string& out) {
  const bool is_live = std::ranges::count(shelf.live, number_, &LogSpan::number) != 0;
  const LogSpans logs = is_live ? shelf.live : shelf.all();
  auto log = std::ranges::find(logs, number_, &LogSpan::number);
  if (log == logs.end()) {
    log = std::ranges::find(logs, ticket_, [](const LogSpan& each) { return each.start.ticket; });
    if (log == logs.end()) return past_backlog();
    ONESEEK_TRY(open(*log));
  }
  for (;;) {
    if (const size_t size_bytes = std::min(max_bytes, log->size_bytes - read_bytes_)) {
      const size_t begin = out.size();
      out.resize(begin + size_bytes);
      ONESEEK_TRY(file_->read(read_bytes_, size_bytes, &out[begin]));
      read_bytes_ += size_bytes;
      max_bytes -= size_bytes;
      ticket_.reset();
    }
    if (read_bytes_ < log->size_bytes) {
      if (!is_live) file_->read_ahead(read_bytes_, out.size());
      return {};
    }
    // A log has all its groups once the write before the next one's first is durable.
    ++log;
    if (log == logs.end() || log->start.ticket > shelf.last) break;
    ONESEEK_TRY(open(*log));
  }
  ticket_ = shelf.last;
  return {};
}

}  // namespace oneseek::storage
