#include <fmt/format.h>

#include <deque>
#include <set>

#include "client/cli/arguments/read_arguments.h"
#include "client/cli/command_table.h"
#include "client/cli/commands/export_dump.h"
#include "client/cli/io/interrupt.h"
#include "client/cli/io/terminal.h"
#include "client/cli/records/csv_writer.h"
#include "client/cli/records/json_lines_writer.h"
#include "client/cli/records/record_reader.h"
#include "client/cli/target/target.h"
#include "storage/base/named_stats.h"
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
    if (record.database != database_ && batch_.size() > 0) ONESEEK_TRY(send_batch_and_pace());
    database_ = record.database;
    fill_entry(entry_, record.piece());
    batch_.import_entry(entry_);
    has_parts_ |= record.more;
    batch_bytes_ += record.key.size() + record.value.size();
    if (batch_.size() < kBatchRecords && batch_bytes_ < kBatchBytes) return {};
    return send_batch_and_pace();
  }

  /// Sends what is left, unless a batch has failed, and waits for all.
  Result<> finish() {
    if (outcome_ && batch_.size() > 0) send_batch();
    while (!sent_.empty()) await_oldest();
    return outcome_;
  }

  /// To follow an error's message. Empty if nothing was stored.
  [[nodiscard]] std::string note_on_stored() const {
    if (stored_ == 0 && !more_in_doubt_) return "";
    const std::string extent =
        stored_ == 0 ? "some records may be stored"
                     : fmt::format("the first {} records are stored{}", stored_,
                                   more_in_doubt_ ? ", and some later ones may be" : "");
    return fmt::format(" ({}{})", extent,
                       has_parts_ ? "; a collection may lack some of its parts" : "");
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
    sent_.push_back({client_.database(database_).run_async(pipeline), batch_.size(), batch_bytes_});
    sent_bytes_ += std::exchange(batch_bytes_, 0);
    batch_.clear();
  }

  Result<> send_batch_and_pace() {
    send_batch();
    while (sent_.size() > kBatchesInFlight || sent_bytes_ > kBytesInFlight) await_oldest();
    return outcome_;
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
  Entry entry_;
  bool has_parts_ = false;
  Batch batch_;
  uint32_t database_ = 0;  ///< Of the batch.
  size_t batch_bytes_ = 0;
  std::deque<Sent> sent_;
  size_t sent_bytes_ = 0;
  uint64_t stored_ = 0;         ///< The records before the first failure.
  bool more_in_doubt_ = false;  ///< The batches behind a failed one were on their way already.
  Result<> outcome_;
};

constexpr uint64_t kRecordsPerProgressUpdate = 256;

class ImportCommand final : public Command {
  void declare(Arguments& arguments) override { input_.declare(arguments); }

  Result<Answer> run(Target& target) override {
    ONESEEK_TRY(input_.settle(target.database()));
    if (input_.dry_run) {
      ONESEEK_TRY(print_records(input_.options).map(tell_summary));
      tell("stored nothing, since this is a dry run");
      return Answer::yes;
    }
    return target.server().and_then([this](const Client* client) { return store_all(*client); });
  }

  Result<Answer> store_all(const Client& client) {
    Loader loader(client);
    std::optional<Progress> progress(std::in_place, "checking", Progress::Unit::items, 0);
    uint64_t checked = 0;
    uint64_t records = 0;
    std::set<uint32_t> known_databases{0};
    const auto preview = [&](const InputRecord& record) {
      if (++checked % kRecordsPerProgressUpdate == 0) progress->update(checked);
      const bool is_new = known_databases.insert(record.database).second;
      return is_new ? client.database(record.database).ping() : check_interrupt();
    };
    const auto store = [&](const InputRecord& record) {
      if (records == 0) progress.emplace("importing", Progress::Unit::items, checked);
      if (++records % kRecordsPerProgressUpdate == 0) progress->update(records);
      return loader.add(record);
    };
    auto summary = read_checked_records(input_.options, store, preview);
    if (const Result<> finished = loader.finish(); !finished) summary = fail(finished.error());
    if (!summary) summary.error().message += loader.note_on_stored();
    ONESEEK_TRY(summary);
    tell_summary(*summary);
    return Answer::yes;
  }

  ReadArguments input_;
};

class ExportCommand final : public Command {
  struct Extent {
    std::vector<uint32_t> databases;
    uint64_t records = 0;  ///< An estimate, or zero if there is none.
  };

  void declare(Arguments& arguments) override {
    arguments.optional("--match", options_.match, "Only keys that match this glob");
    arguments.optional("--format", format_,
                       "jsonl, csv or rdb; csv holds only text, and rdb is for Redis");
    arguments.flag("--raw", raw_, "In csv, do not escape what a spreadsheet would run");
  }

  Result<Answer> run(Target& target) override {
    if (format_ != "jsonl" && format_ != "csv" && format_ != "rdb") {
      return fail(ErrorCode::invalid_argument,
                  fmt::format("--format {} is not known; pass jsonl, csv or rdb", format_));
    }
    if (raw_ && format_ != "csv")
      return fail(ErrorCode::invalid_argument, "--raw applies only to --format csv");
    if (format_ == "rdb") return done(export_dump(target, options_.match));
    const Result<Source*> source = target.source();
    ONESEEK_TRY(source);
    const Result<Extent> extent = extent_of(**source, *target.database());
    ONESEEK_TRY(extent);
    return done(format_ == "csv" ? print_csv(**source, *extent) : print_json(**source, *extent));
  }

  Result<> print_json(Source& source, const Extent& extent) const {
    std::string line;
    return for_each_piece(source, extent, [&](const storage::Piece& piece, uint32_t database) {
      line.clear();
      return append_json_piece(line, piece, database).map([&] {
        if (output_is_terminal()) line = escaped_json(line);
        print(line);
      });
    });
  }

  Result<> print_csv(Source& source, const Extent& extent) const {
    CsvWriter writer(raw_);
    std::string line;
    std::optional<uint32_t> first_database;
    print_line(CsvWriter::kHeader);
    const auto write = [&](const storage::Piece& piece, uint32_t database) -> Result<> {
      if (const uint32_t first = std::exchange(first_database, database).value_or(database);
          first != database) {
        return fail(ErrorCode::invalid_argument,
                    fmt::format("CSV cannot tell databases {} and {} apart; choose one with --db",
                                first, database));
      }
      line.clear();
      ONESEEK_TRY(writer.append(line, piece));
      print_line(shown(line));
      return {};
    };
    ONESEEK_TRY(for_each_piece(source, extent, write));
    for (const std::string& note : writer.notes()) tell("note: " + note);
    return {};
  }

  using PieceSink = std::function<Result<>(const storage::Piece& piece, uint32_t database)>;

  Result<> for_each_piece(Source& source, const Extent& extent, const PieceSink& sink) const {
    Progress progress("exporting", Progress::Unit::items, options_.match ? 0 : extent.records);
    uint64_t records = 0;
    for (const uint32_t database : extent.databases) {
      source.select(database);
      const auto write = [&](const Entry& entry) -> Result<> {
        if (entry.part == 0 && ++records % kRecordsPerProgressUpdate == 0 &&
            !output_is_terminal()) {
          progress.update(records);
        }
        ONESEEK_TRY(sink(piece_of(entry), database));
        return output_status();
      };
      ONESEEK_TRY(source.scan(options_, write));
    }
    return {};
  }

  static Result<Extent> extent_of(Source& source, std::optional<uint32_t> only) {
    auto numbers = source.stats();
    if (only)
      return Extent{{*only}, numbers ? (*numbers)[storage::database_stat(*only, "keys")] : 0};
    ONESEEK_TRY(numbers);
    Extent extent{storage::databases_named_in(*numbers), (*numbers)["keys_estimate"]};
    if (extent.databases.empty()) extent.databases.push_back(0);
    // A server hides no key in a database past its last, but may still name an emptied one.
    std::erase_if(extent.databases, [&](uint32_t database) {
      if ((*numbers)[storage::database_stat(database, "keys")] != 0) return false;
      source.select(database);
      const Result<> reached = source.ping();
      return !reached && reached.error().code == ErrorCode::invalid_argument;
    });
    return extent;
  }

  ScanOptions options_{.with_collections = true};
  std::string format_ = "jsonl";
  bool raw_ = false;
};

}  // namespace

std::unique_ptr<Command> make_import() {
  return std::make_unique<ImportCommand>();
}

std::unique_ptr<Command> make_export() {
  return std::make_unique<ExportCommand>();
}

}  // namespace oneseek::cli
