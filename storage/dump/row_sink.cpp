#include "storage/dump/row_sink.h"

#include <fmt/format.h>

namespace oneseek::storage {

void RowSink::start(std::string_view key, Type type, int64_t expires_at_ms, bool wanted) {
  pieces_.start(key, type, expires_at_ms);
  type_ = type;
  wanted_ = wanted;
  refusal_.reset();
}

void RowSink::add(Row row) {
  if (!wanted() || !input_.ok()) return;
  // A stream's entry must fit one page, and so must a member together with its score.
  const bool shares_page = type_ == Type::stream || type_ == Type::sorted_set;
  size_t size_bytes = 0;
  for (const std::string_view word : row) {
    size_bytes = shares_page ? size_bytes + word.size() + sizeof(uint32_t)
                             : std::max(size_bytes, word.size());
  }
  if (size_bytes > kMaxValueBytes) return refuse_large_element();
  input_.note(pieces_.add(row));
}

void RowSink::refuse(std::string cause, ErrorCode code) {
  if (wanted()) refusal_ = Error{code, std::move(cause)};
}

void RowSink::refuse_large_element() {
  refuse(fmt::format("has an element that is over the limit of {} MiB", kMaxValueBytes >> 20),
         ErrorCode::limit_exceeded);
}

bool RowSink::finish() {
  if (!wanted() || !input_.ok() || pieces_.empty()) return false;
  input_.note(pieces_.finish());
  return true;
}

std::string_view RowSink::read_element(std::string& buffer) {
  if (!input_.string(buffer, kMaxValueBytes)) refuse_large_element();
  return buffer;
}

bool RowSink::read_pack(std::string& buffer) {
  constexpr size_t kMaxPackBytes = kMaxValueBytes + (size_t{1} << 20);
  if (!input_.string(buffer, wanted() ? kMaxPackBytes : 0)) refuse_large_element();
  return wanted() && input_.ok();
}

}  // namespace oneseek::storage
