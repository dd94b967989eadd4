#include <fmt/format.h>

#include <deque>

#include "client/cli/arguments/read_arguments.h"
#include "client/cli/command_table.h"
#include "client/cli/io/terminal.h"
#include "client/cli/records/json_lines_writer.h"
#include "client/cli/records/record_reader.h"
#include "client/cli/target/target.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

bool may_have_written(ErrorCode code) {
  return code == ErrorCode::outcome_unknown || code == ErrorCode::io ||
         code == ErrorCode::disk_full;
}

/// Stores records in order, in batches. Several are on their way while the next is being read.
class Loader {
 public:
  explicit Loader(const Client& client) : client_(client) {}

  Result<> add(const InputRecord& record) {
    SetOptions options;
    if (record.expires_at_ms != 0) {
      options.expires_at = TimePoint(std::chrono::milliseconds(record.expires_at_ms));
    }
    batch_.set(record.key, record.value, options);
    batch_bytes_ += record.key.size() + record.value.size();
    if (batch_.size() < kBatchRecords && batch_bytes_ < kBatchBytes) return {};
    send_batch();
    while (sent_.size() > kBatchesInFlight || sent_bytes_ > kBytesInFlight) await_oldest();
    return outcome_;
  }

  /// Sends what is left, unless a batch has failed, and waits for all.
  Result<> finish() {
    if (outcome_ && batch_.size() > 0) send_batch();
    while (!sent_.empty()) await_oldest();
    return outcome_;
  }

  /// To follow an error's message. Empty if nothing was stored.
  [[nodiscard]] std::string note_on_stored() const {
    if (stored_ == 0) return more_in_doubt_ ? " (some records may be stored)" : "";
    return fmt::format(" (the first {} records are stored{})", stored_,
                       more_in_doubt_ ? ", and some later ones may be" : "");
  }

 private:
  // Small enough that the server's other writers hardly wait for one.
  static constexpr size_t kBatchRecords = 1000;
  static constexpr size_t kBatchBytes = size_t{128} << 10;
  static constexpr size_t kBatchesInFlight = 32;
  static constexpr size_t kBytesInFlight = size_t{16} << 20;

  struct Sent {
    std::future<Replies> replies;
    size_t records;
    size_t bytes;
  };

  void send_batch() {
    Pipeline pipeline;
    pipeline.apply(batch_);
    sent_.push_back({client_.run_async(pipeline), batch_.size(), batch_bytes_});
    sent_bytes_ += std::exchange(batch_bytes_, 0);
    batch_.clear();
  }

  void await_oldest() {
    Sent& oldest = sent_.front();
    const Replies replies = oldest.replies.get();
    if (outcome_ && !replies[0]) outcome_ = fail(replies[0].error());
    if (outcome_) {
      stored_ += oldest.records;
    } else if (replies[0] || may_have_written(replies[0].error().code)) {
      more_in_doubt_ = true;
    }
    sent_bytes_ -= oldest.bytes;
    sent_.pop_front();
  }

  const Client& client_;
  Batch batch_;
  size_t batch_bytes_ = 0;
  std::deque<Sent> sent_;
  size_t sent_bytes_ = 0;
  uint64_t stored_ = 0;         ///< The records before the first failure.
  bool more_in_doubt_ = false;  ///< The batches behind a failed one were on their way already.
  Result<> outcome_;
};

constexpr uint64_t kRecordsPerProgressUpdate = 256;

class ImportCommand final : public ServerCommand {
  void declare(Arguments& arguments) override { declare_read_options(arguments, options_); }

  Result<Answer> ask(const Client& client) override {
    Loader loader(client);
    std::optional<Progress> progress(std::in_place, "checking", Progress::Unit::items, 0);
    uint64_t checked = 0;
    uint64_t records = 0;
    const auto preview = [&](const InputRecord& /*record*/) {
      if (++checked % kRecordsPerProgressUpdate == 0) progress->update(checked);
      return Result<>();
    };
    const auto store = [&](const InputRecord& record) {
      if (records == 0) progress.emplace("importing", Progress::Unit::items, checked);
      if (++records % kRecordsPerProgressUpdate == 0) progress->update(records);
      return loader.add(record);
    };
    auto summary = read_checked_records(options_, store, preview);
    if (const Result<> finished = loader.finish(); !finished) summary = fail(finished.error());
    if (!summary) summary.error().message += loader.note_on_stored();
    ONESEEK_TRY(summary);
    tell_summary(*summary);
    return Answer::yes;
  }

  ReadOptions options_;
};

class ExportCommand final : public ReadCommand {
  void declare(Arguments& arguments) override {
    arguments.optional("--match", options_.match, "Only keys that match this glob");
  }

  Result<Answer> read(Source& source) override {
    Progress progress("exporting", Progress::Unit::items, expected_records(source));
    uint64_t records = 0;
    std::string line;
    return done(source.scan(options_, [&](const Entry& entry) {
      if (++records % kRecordsPerProgressUpdate == 0 && !output_is_terminal()) {
        progress.update(records);
      }
      line.clear();
      append_json_line(line, entry.key, entry.value,
                       entry.expires_at.value_or(TimePoint()).time_since_epoch().count());
      if (output_is_terminal()) line = escaped_json(line);
      print(line);
      return output_status();
    }));
  }

  /// Zero if that is unknown.
  uint64_t expected_records(Source& source) const {
    if (options_.match) return 0;
    auto numbers = source.stats();
    return numbers ? (*numbers)["keys_estimate"] : 0;
  }

  ScanOptions options_{.with_values = true};
};

}  // namespace

std::unique_ptr<Command> make_import() {
  return std::make_unique<ImportCommand>();
}

std::unique_ptr<Command> make_export() {
  return std::make_unique<ExportCommand>();
}

}  // namespace oneseek::cli
