#include "storage/check/collection_salvage.h"

#include <fmt/format.h>

#include <set>

#include "storage/check/collection_check.h"
#include "storage/store/merging_cursor.h"
#include "storage/store/page_owners.h"
#include "storage/system/invariant.h"
#include "storage/table/table_builder.h"

namespace oneseek::storage {
namespace {

std::optional<CollectionId> collection_of(const Record& page) {
  CollectionId id{};
  std::string_view key = page.key;
  return take(key, id) ? std::optional(id) : std::nullopt;
}

}  // namespace

/// A database's keys come before its pages, so each collection is judged before its pages are met.
class CollectionSalvage::Rewrite {
 public:
  Rewrite(const CollectionSalvage& salvage, const View& view, const Suspicion& may_be_lost,
          RepairReport& report)
      : salvage_(salvage),
        view_(view),
        may_be_lost_(may_be_lost),
        report_(report),
        reader_(reader_of(view)),
        owners_(view, 0) {}

  Result<Outcome> run(TableBuilder& table) {
    std::vector<SpaceMap::Entry> databases = view_.spaces.entries();
    std::ranges::sort(databases, {}, &SpaceMap::Entry::space);
    for (const auto& [database, space] : databases) {
      reader_.select(database);
      ONESEEK_TRY(copy_database(space, table));
    }
    ONESEEK_TRY(table.finish());
    outcome_.size_bytes = table.size_bytes();
    if (left_out_ > kMostNamed) {
      report_.findings.push_back(
          fmt::format("{} more collections are left out", left_out_ - kMostNamed));
    }
    if (doubtful_ > 0) {
      report_.findings.push_back(
          fmt::format("collections that may show older elements: {}", doubtful_));
    }
    if (left_out_ > 0) report_.complete = false;
    return std::move(outcome_);
  }

 private:
  static constexpr uint64_t kMostNamed = 10;

  Result<> copy_database(Space space, TableBuilder& table) {
    MergingCursor records({space, pages_of(space)}, {}, 0, view_.runs);
    ONESEEK_TRY(records.seek(0));
    while (records.valid()) {
      const Record& record = records.record();
      ONESEEK_TRY(records.load_value());
      const bool is_page = holds_pages(record.space);
      const Result<bool> kept = is_page ? keeps_page(record) : keeps_key(record);
      ONESEEK_TRY(kept);
      if (*kept) {
        if (!is_page) ++outcome_.keys;
        if (outcome_.firsts.empty() || outcome_.firsts.back().space != record.space)
          outcome_.firsts.push_back(records.place());
        ONESEEK_TRY(table.add(records.position(), record));
      }
      ONESEEK_TRY(records.next());
    }
    return {};
  }

  Result<bool> keeps_key(const Record& root) {
    if (root.type == Type::string) return true;
    if (!root.live(reader_.now_ms())) return false;
    const std::optional<CollectionId> id = Root::decode(root.value).value_or(Root()).id;
    const auto noted = id ? salvage_.doubts_.find(*id) : salvage_.doubts_.end();
    const bool in_doubt = noted != salvage_.doubts_.end();
    const Result<> checked = in_doubt && noted->second == Doubt::lost
                                 ? broken_collection()
                                 : check_collection(reader_, root);
    if (checked && in_doubt) {
      ++doubtful_;
      salvage_.options_.on_doubt({reader_.database(), root.key, noted->second});
    }
    if (checked) return true;
    if (checked.error().code != ErrorCode::damaged) return fail(checked.error());
    if (id) broken_.insert(*id);
    leave_out(root.key, describe_key(reader_.database(), root));
    return false;
  }

  Result<bool> keeps_page(const Record& page) {
    const auto owner = owners_.find(page);
    ONESEEK_TRY(owner);
    const std::optional<CollectionId> id = collection_of(page);
    if (*owner) return (*owner)->root.live(reader_.now_ms()) && !broken_.contains(*id);
    // The name of a key is usually lost with its record, but that of a large collection is here.
    if (id && page.key == PageId{*id, kNamePage}.key() &&
        may_be_lost_(keys_of(page.space), page.value) &&
        !reader_.contains(page.value).value_or(true)) {
      salvage_.options_.on_doubt({reader_.database(), page.value, Doubt::lost});
    }
    return false;
  }

  void leave_out(std::string_view key, const std::string& description) {
    salvage_.options_.on_doubt({reader_.database(), key, Doubt::lost});
    if (++left_out_ <= kMostNamed)
      report_.findings.push_back(description + " has missing or malformed pages, and is left out");
  }

  const CollectionSalvage& salvage_;
  const View& view_;
  const Suspicion& may_be_lost_;
  RepairReport& report_;
  Reader reader_;
  PageOwners owners_;
  std::set<CollectionId> broken_;
  uint64_t left_out_ = 0;
  uint64_t doubtful_ = 0;
  Outcome outcome_;
};

void CollectionSalvage::note_doubt(const Record& page, Doubt doubt) {
  const std::optional<CollectionId> id = collection_of(page);
  if (!id) return;
  Doubt& gravest = doubts_.try_emplace(*id, doubt).first->second;
  gravest = std::min(gravest, doubt);
}

Result<CollectionSalvage::Outcome> CollectionSalvage::rewrite(const std::string& path,
                                                              const SpaceMap* spaces,
                                                              const Suspicion& may_be_lost,
                                                              RepairReport& report) {
  FileSystem& files = *options_.files;
  const Result<Tables> draft = Table::open(files, path);
  ONESEEK_TRY(draft);
  View view = View::of_snapshot(*draft);
  if (spaces != nullptr) view.spaces = *spaces;
  ONESEEK_TRY(files.remove(path));  // Its mapping keeps it readable.
  auto table = TableBuilder::create(files, path, view.hasher, *options_.random);
  ONESEEK_TRY(table);
  return Rewrite(*this, view, may_be_lost, report).run(*table);
}

}  // namespace oneseek::storage
