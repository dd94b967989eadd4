// The part of Transaction that changes the role, and writes for a primary.

#include "storage/store/store.h"
#include "storage/transaction.h"

namespace oneseek::storage {

Result<> Transaction::set_role(const Role& role) {
  const Role before = view_->role_at(horizon_);
  // What Redis writes is in no history.
  Lineage lineage = for_primary_ ? Lineage() : before.lineage();
  if (before.follows && !role.follows && lineage.family != 0) {
    lineage.promote(before.offset_at(horizon_), now_ms(), random());
  }
  return write_role({role.follows, role.note}, lineage);
}

Result<> Transaction::write_role(const Role& role, const Lineage& lineage) {
  ONESEEK_TRY(store_->admits(RecordKind::state));
  ONESEEK_TRY(
      check_room(Arena::max_entry_bytes({.key = kRoleKey, .value = role.encode_with(lineage, {})}) +
                 Arena::max_entry_bytes({.value = view_->encoded_spaces_at(horizon_).bytes})));
  if (!role.follows) ONESEEK_TRY(drop_staged());
  const Mark mark{horizon_ + 1, view_->role_at(horizon_).offset_at(horizon_)};
  add({.key = kRoleKey, .value = role.encode_with(lineage, mark), .kind = RecordKind::state});
  // Those that wait to pop must hear that they may not.
  if (role.follows && !store_->follows()) store_->watched().lines().note_replacement();
  return {};
}

Result<> Transaction::replay(const Record& record) {
  ONESEEK_TRY(store_->admits(record.kind));
  ONESEEK_TRY(append(record));
  if (!record.has_key()) {
    look_up(database_);
    store_->watched().note_replacement([](auto /*name*/, auto /*key*/) { return true; });
  } else if (!holds_pages(record.space) && store_->watched().has_listeners()) {
    const auto database = view_->spaces_at(horizon_).database_in(record.space);
    if (database) store_->watched().note_write(*database, record.key);
  }
  return {};
}

Result<> Transaction::adopt_staged() {
  ONESEEK_TRY(check_writable());
  SpaceMap spaces = view_->spaces_at(horizon_);
  spaces.adopt_staged();
  ONESEEK_TRY(write_space_map(spaces));
  store_->watched().note_replacement([](auto /*name*/, auto /*key*/) { return true; });
  return {};
}

Result<> Transaction::drop_staged() {
  const SpaceMap before = view_->spaces_at(horizon_);
  SpaceMap spaces = before;
  spaces.drop_staged();
  return spaces == before ? Result<>() : write_space_map(spaces);
}

}  // namespace oneseek::storage
