#include "storage/snapshot_writer.h"

#include "storage/reader.h"
#include "storage/store/merging_cursor.h"
#include "storage/store/page_owners.h"
#include "storage/system/failure.h"
#include "storage/system/invariant.h"
#include "storage/table/table_builder.h"

namespace oneseek::storage {
namespace {

class SnapshotWriter {
 public:
  SnapshotWriter(const std::shared_ptr<const View>& view, const Options& options,
                 TableBuilder& builder)
      : view_(view),
        options_(options),
        builder_(builder),
        owners_(*view, 0),
        start_(view, 0),
        now_ms_(start_.now_ms()) {}

  Result<> add_database(Database database, Space space) {
    start_.select(database);
    MergingCursor records({space, pages_of(space)}, {}, 0, view_->runs);
    ONESEEK_TRY(records.seek(0));
    while (records.valid()) {
      ONESEEK_TRY(check_stop(options_.stop));
      const Record& record = records.record();
      const auto wanted = is_wanted(record);
      ONESEEK_TRY(wanted);
      if (*wanted) {
        ONESEEK_TRY(records.load_value());
        ONESEEK_TRY(add(records.position(),
                        record.moved_to(snapshot_space(database) + record.space - space)));
      }
      ONESEEK_TRY(records.next());
    }
    return {};
  }

 private:
  Result<bool> is_wanted(const Record& record) {
    if (!record.live(now_ms_) || !holds_pages(record.space)) return record.live(now_ms_);
    return owners_.find(record).map([&](const std::optional<PageOwners::Owner>& owner) {
      return owner && owner->root.live(now_ms_) && owner->root.type != Type::paged_string;
    });
  }

  Result<> add(Position position, const Record& record) {
    if (record.type != Type::paged_string) return builder_.add(position, record);
    Reader reader = start_;  // It keeps the string that it puts together, so each gets its own.
    const auto item = reader.get(record.key);
    ONESEEK_TRY(item);
    return builder_.add(position, {.key = record.key,
                                   .value = item->value().value,
                                   .expires_at_ms = record.expires_at_ms,
                                   .space = record.space});
  }

  const std::shared_ptr<const View>& view_;
  const Options& options_;
  TableBuilder& builder_;
  PageOwners owners_;
  Reader start_;
  int64_t now_ms_;
};

}  // namespace

Result<> write_as_snapshot(const std::shared_ptr<const View>& view, const Options& options,
                           const std::string& path) {
  const std::string temporary = path + std::string(kTemporarySuffix);
  auto builder = TableBuilder::create(*options.files, temporary, view->hasher, *options.random);
  ONESEEK_TRY(builder);
  SnapshotWriter writer(view, options, *builder);
  for (const auto& [database, space] : view->spaces.visible_entries())
    ONESEEK_TRY(writer.add_database(database, space));
  ONESEEK_TRY(builder->finish());
  return install_file(*options.files, temporary, path);
}

}  // namespace oneseek::storage
