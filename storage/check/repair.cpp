#include "storage/check/repair.h"

#include <fmt/format.h>

#include <algorithm>

#include "storage/check/collection_salvage.h"
#include "storage/check/log_salvage.h"
#include "storage/check/snapshot_repair.h"
#include "storage/check/space_salvage.h"
#include "storage/check/table_salvage.h"
#include "storage/check/table_scanner.h"
#include "storage/system/invariant.h"
#include "storage/table/table_builder.h"

namespace oneseek::storage {
namespace {

constexpr uint64_t kRepairedTableNumber = 1;

/// Merges a store's logs and tables, as far as they can be read, into one table file.
class StoreRepair {
 public:
  StoreRepair(const RepairOptions& options, const StoreFiles& store)
      : options_(options), files_(*options.files), store_(store), spaces_(store.manifest) {}

  Result<RepairReport> run() {
    choose_hasher();
    ONESEEK_TRY(read_logs());
    ONESEEK_TRY(open_tables());
    auto table = TableBuilder::create(files_, table_path(options_.to, kRepairedTableNumber),
                                      hasher_, *options_.random);
    ONESEEK_TRY(table);
    ONESEEK_TRY(merge(*table));
    report_tables();
    for (const Record& write : damaged_writes_) cast_doubt(write, Doubt::write_lost);
    for (const Database database : spaces_.guessed()) {
      report_.findings.push_back(fmt::format(
          "it is not known which database some keys were in, or whether it had been flushed; they "
          "are now in database {}",
          database));
    }
    // It gets no role: after a loss, the data no longer fits any place in a primary's stream.
    Manifest manifest{.store = {options_.random->next(), options_.random->next()},
                      .hasher = hasher_,
                      .logs = {kRepairedTableNumber + 1, kRepairedTableNumber + 2},
                      .spaces = spaces_.map()};
    if (!firsts_.empty()) ONESEEK_TRY(finish_table(*table, manifest));
    ONESEEK_TRY(repair_named_snapshots(options_, store_.snapshots, report_));
    for (const uint64_t number : manifest.logs) {
      ONESEEK_TRY(LogWriter::create(files_, log_path(options_.to, number), manifest.store, number));
    }
    // The manifest comes last, so that a repair that is cut short does not pass for a store.
    ONESEEK_TRY(files_.sync_folder(options_.to));
    ONESEEK_TRY(manifest.stage(files_, options_.to));
    ONESEEK_TRY(Manifest::install_staged(files_, options_.to));
    return std::move(report_);
  }

 private:
  /// The next record of the logs, which are source 0, or of a table. Lower sources are newer.
  struct Head {
    SalvagedRecord next;
    size_t source;
  };

  static bool comes_later(const Head& a, const Head& b) {
    return std::pair(a.next.order(), a.source) > std::pair(b.next.order(), b.source);
  }

  void add_finding(const std::string& damage, bool lost, std::string_view loss) {
    report_.findings.push_back(
        fmt::format("{}; {}", damage, lost ? loss : "nothing was lost by it"));
    if (lost) report_.complete = false;
  }

  void cast_doubt(const Record& record, Doubt doubt) {
    if (holds_pages(record.space)) return collections_.note_doubt(record, doubt);
    options_.on_doubt({spaces_.database_of(record.space), record.key, doubt});
  }

  void choose_hasher() {
    if (store_.manifest) {
      hasher_ = store_.manifest->hasher;
      return;
    }
    add_finding(
        store_.manifest.error().message, true,
        "so every table and log in the folder was read, in the order of their numbers. That "
        "need not be the order of their ages: a key on which they differ may have an older "
        "value, deleted keys may be back, and a missing file goes unnoticed");
    hasher_ = KeyHasher::draw(*options_.random);
    for (const auto& table : store_.tables) {
      const auto file = files_.map(table.path);
      if (const auto summary = file ? salvage_summary((*file)->bytes()) : std::nullopt) {
        hasher_ = summary->hasher;
        return;
      }
    }
  }

  Result<> read_logs() {
    std::optional<Ticket> expected;
    if (store_.manifest) expected = store_.manifest->flushed + 1;
    for (const std::string& path : store_.logs) ONESEEK_TRY(read_log(path, expected));
    // The next to merge goes last, and of one key's writes that is the newest.
    std::ranges::stable_sort(writes_, std::greater{}, &SalvagedRecord::order);
    return {};
  }

  Result<> read_log(const std::string& path, std::optional<Ticket>& expected) {
    constexpr std::string_view kConsequence =
        "the keys that they wrote are absent or show an older value, those that they deleted are "
        "back, and a batch among them may be half there";
    auto file = map_required(files_, path);
    if (!file && file.error().code != ErrorCode::damaged) return fail(file.error());
    if (file && store_.manifest) {
      if (const auto log = LogReader::open(files_, path);
          log && (log->store() != store_.manifest->store ||
                  log_path(options_.from, log->number()) != path)) {
        file = fail(ErrorCode::damaged, path + " is not the file that the manifest names");
      }
    }
    if (!file) {
      add_finding(file.error().message, true,
                  fmt::format("any writes in it are lost: {}", kConsequence));
      expected.reset();
      return {};
    }
    const auto log = salvage_log(**file, path, expected, [&](const Record& record) {
      if (record.has_key()) {
        writes_.push_back({hasher_.position(record.key), record});
      } else if (record.is_space_map()) {
        spaces_.note_map(record.value);
      } else if (record.kind == RecordKind::clearing) {
        writes_.clear();
        cleared_ = true;
      }
    });
    ONESEEK_TRY(log);
    log_files_.push_back(std::move(*file));
    std::ranges::copy(log->damaged_writes, std::back_inserter(damaged_writes_));
    if (log->damage) {
      const std::string extent =
          log->unreadable_bytes == 0 ? "some" : fmt::format("{} bytes of", log->unreadable_bytes);
      add_finding(log->damage->message, log->lost_writes,
                  fmt::format("{} writes are lost: {}", extent, kConsequence));
    }
    return {};
  }

  Result<> open_tables() {
    if (cleared_) return {};
    for (const auto& file : store_.tables) {
      auto table = TableSalvage::open(files_, file, hasher_);
      ONESEEK_TRY(table);
      if (!(*table)->damage().empty()) damaged_.push_back(tables_.size());
      tables_.push_back(std::move(*table));
    }
    lost_values_.resize(tables_.size());
    return {};
  }

  void advance(size_t source) {
    Head head{.source = source};
    if (source > 0) {
      if (!tables_[source - 1]->next(head.next)) return;
    } else {
      if (writes_.empty()) return;
      head.next = writes_.back();
      writes_.pop_back();
    }
    heads_.push_back(head);
    std::ranges::push_heap(heads_, comes_later);
  }

  Head take_head() {
    std::ranges::pop_heap(heads_, comes_later);
    const Head head = heads_.back();
    heads_.pop_back();
    advance(head.source);
    return head;
  }

  Result<> merge(TableBuilder& table) {
    for (size_t source = 0; source <= tables_.size(); ++source) advance(source);
    std::optional<SalvagedRecord> previous;
    ValueBuffer expanded;
    while (!heads_.empty()) {
      const auto [newest, source] = take_head();
      // Only bytes that merely look like this table's records can come out of order.
      if (previous && newest.order() <= previous->order()) {
        report_.complete = false;
        continue;
      }
      previous = newest;
      bool contested = false;
      while (!heads_.empty() && heads_.front().next.order() == newest.order()) {
        const Head older = take_head();
        contested |= source > 0 && older.next.record.encoded != newest.record.encoded;
      }
      Record record = newest.record;
      if (!spaces_.keeps(record.space)) continue;
      if (!salvage_value(record, newest.dictionary, expanded)) {
        if (source > 0) ++lost_values_[source - 1];
        cast_doubt(record, Doubt::lost);
        continue;
      }
      if ((contested && !store_.manifest) || may_have_lost(record.space, record.key, source)) {
        if (!holds_pages(record.space)) ++stale_keys_;
        cast_doubt(record, Doubt::stale);
      }
      if (record.kind != RecordKind::put) continue;
      ++report_.keys;
      collections_.note_saved(record);
      if (firsts_.empty() || firsts_.back().space != record.space)
        firsts_.push_back(newest.order().first);
      ONESEEK_TRY(table.add(newest.position, record));
    }
    return {};
  }

  /// Whether a table that is newer than `source` may have lost a record of this key.
  [[nodiscard]] bool may_have_lost(Space space, std::string_view key, size_t source) const {
    return std::ranges::any_of(damaged_, [&](size_t table) {
      return table + 1 < source && tables_[table]->may_have_lost(hasher_(key, space));
    });
  }

  Result<> finish_table(TableBuilder& table, Manifest& manifest) {
    ONESEEK_TRY(table.finish());
    const std::string path = table_path(options_.to, kRepairedTableNumber);
    Result<CollectionSalvage::Outcome> saved =
        CollectionSalvage::Outcome{report_.keys, table.size_bytes(), firsts_};
    if (collections_.needed()) {
      const auto may_be_lost = [&](Space space, std::string_view key) {
        return may_have_lost(space, key, SIZE_MAX) ||
               std::ranges::any_of(damaged_writes_, [&](const Record& write) {
                 return write.space == space && write.key == key;
               });
      };
      saved = collections_.rewrite(path, &manifest.spaces, may_be_lost, report_);
      ONESEEK_TRY(saved);
    }
    report_.keys = saved->keys;
    if (saved->firsts.empty()) return files_.remove(path);
    auto& run = manifest.runs.emplace_back();
    for (const auto& [space, position] : saved->firsts)
      run.push_back({kRepairedTableNumber, saved->size_bytes, position, space});
    return {};
  }

  void report_tables() {
    for (const size_t table : damaged_) {
      const std::optional<uint64_t> records = tables_[table]->lost_records();
      const uint64_t lost = records.value_or(0) + lost_values_[table];
      add_finding(tables_[table]->damage(), !records || lost > 0,
                  records ? fmt::format("records lost by it: at least {}", lost)
                          : "an unknown number of its records may be lost");
    }
    if (stale_keys_ == 0) return;
    report_.findings.push_back(fmt::format(
        "keys that may show an older value, or be back after their deletion: {}", stale_keys_));
  }

  const RepairOptions& options_;
  FileSystem& files_;
  const StoreFiles& store_;
  SpaceSalvage spaces_;
  CollectionSalvage collections_{options_};
  KeyHasher hasher_;
  RepairReport report_;

  std::vector<std::unique_ptr<MappedFile>> log_files_;
  std::vector<SalvagedRecord> writes_;
  std::vector<Record> damaged_writes_;
  bool cleared_ = false;  ///< A write in the logs deleted all that the tables hold.

  std::vector<std::unique_ptr<TableSalvage>> tables_;
  std::vector<size_t> damaged_;
  std::vector<uint64_t> lost_values_;  ///< For each table.
  std::vector<Head> heads_;            ///< A heap.
  uint64_t stale_keys_ = 0;
  std::vector<Place> firsts_;  ///< Of each space in the new file.
};

}  // namespace

Result<RepairReport> repair_store(const RepairOptions& options) {
  FileSystem& files = *options.files;
  const Result<StoreFiles> store = StoreFiles::find(files, options.from);
  ONESEEK_TRY(store);
  ONESEEK_TRY(files.create_folder(options.to));
  const auto names = files.list(options.to);
  ONESEEK_TRY(names);
  if (!names->empty()) {
    return fail(ErrorCode::invalid_argument,
                options.to + " is not empty; remove it or choose another folder");
  }
  const auto lock = files.lock(options.to, Access::write);
  ONESEEK_TRY(lock);
  return StoreRepair(options, *store).run();
}

}  // namespace oneseek::storage
