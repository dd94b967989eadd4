#include "storage/store/page_owners.h"

#include "storage/store/lookup.h"

namespace oneseek::storage {

Result<std::optional<PageOwners::Owner>> PageOwners::find(const Record& page) {
  // The pages of all collections are mixed, so this spares lookups mostly for the large ones.
  constexpr size_t kMostKnown = 16384;
  CollectionId id{};
  if (std::string_view key = page.key; !take(key, id)) return std::nullopt;
  if (const auto found = known_.find(id); found != known_.end()) return found->second;

  auto owner = look_up(page.space, id);
  if (known_.size() == kMostKnown) known_.clear();
  if (owner) known_.emplace(id, *owner);
  return owner;
}

Result<std::optional<PageOwners::Owner>> PageOwners::look_up(Space pages,
                                                             const CollectionId& id) const {
  auto name = newest(pages, PageId{id, kNamePage}.key());
  if (!name || !*name) return name;
  auto owner = newest(keys_of(pages), (*name)->root.value);
  if (!owner || !*owner) return owner;
  Record& root = (*owner)->root;
  if (root.type == Type::string || Root::decode(root.value).value_or(Root()).id != id)
    return std::nullopt;
  root = {.expires_at_ms = root.expires_at_ms, .type = root.type};
  return owner;
}

Result<std::optional<PageOwners::Owner>> PageOwners::newest(Space space,
                                                            std::string_view key) const {
  const HashedKey hashed = view_->hasher(key, space);
  Owner found{};
  if (const Entry* entry = find_in_memory(*view_, hashed, horizon_)) {
    found = {entry->record(), true};
  } else {
    TableHit hit;
    ReadCounters::Tally uncounted;
    ONESEEK_TRY(find_in_runs(view_->runs, hashed, hit, uncounted));
    if (hit.table == nullptr) return std::nullopt;
    // A string that has taken a collection's place may be huge, and its bytes do not matter.
    if (holds_pages(space) || hit.record.type != Type::string)
      ONESEEK_TRY(hit.table->check_value(hit.record));
    found = {hit.record, false};
  }
  return found.root.kind == RecordKind::put ? std::optional(found) : std::nullopt;
}

}  // namespace oneseek::storage
