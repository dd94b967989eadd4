#include "storage/check/collection_check.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "storage/collections/piece.h"
#include "storage/collections/rows.h"
#include "storage/store/merging_cursor.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

/// A page that is absent stands for zeros, so only the sum of the sizes shows a loss.
Result<> check_paged_string(Reader& reader, const Root& root) {
  const auto string = root.id ? PagedStringBody::decode(root.body) : std::nullopt;
  if (!string) return broken_collection();
  uint64_t size_bytes = 0;
  for (uint64_t index = 0; index * string->page_bytes < string->length; ++index) {
    const auto page = reader.get_page({*root.id, {PagedStringBody::kNumber, index}});
    ONESEEK_TRY(page);
    size_bytes += page->value_or("").size();
  }
  return size_bytes == root.size_bytes ? Result<>() : broken_collection();
}

}  // namespace

Result<> check_collection(Reader& reader, const Record& root) {
  const std::optional<Root> decoded = Root::decode(root.value);
  if (!decoded) return broken_collection();
  if (decoded->id) {
    // Without it, the next merge would take all the other pages for orphans.
    const auto name = reader.get_page({*decoded->id, kNamePage});
    ONESEEK_TRY(name);
    if (*name != root.key) return broken_collection();
  }
  if (!is_collection(root.type)) return check_paged_string(reader, *decoded);
  bool has_rows = false;
  ONESEEK_TRY(row_format(root.type).for_each(reader, root.key, [&](Row /*row*/) {
    has_rows = true;
    return Result<>();
  }));
  return has_rows ? Result<>() : broken_collection();
}

Result<> check_collections(const View& view, Ticket horizon, const std::string& place) {
  constexpr size_t kMostNamed = 10;
  std::vector<std::string> named;
  uint64_t broken = 0;
  Reader reader = reader_of(view, horizon);
  for (const auto& [database, space] : view.spaces_at(horizon).entries()) {
    reader.select(database);
    MergingCursor records({space}, view.memory, horizon, view.runs);
    ONESEEK_TRY(records.seek(0));
    while (records.valid()) {
      const Record& root = records.record();
      if (root.type != Type::string && root.live(reader.now_ms())) {
        const Result<> checked = check_collection(reader, root);
        if (!checked && checked.error().code != ErrorCode::damaged) return checked;
        if (!checked && ++broken <= kMostNamed) named.push_back(describe_key(database, root));
      }
      ONESEEK_TRY(records.next());
    }
  }
  if (broken == 0) return {};
  if (broken > kMostNamed) named.push_back(fmt::format("and {} more", broken - kMostNamed));
  return fail(ErrorCode::damaged, fmt::format("{} has missing or malformed pages in {}", place,
                                              fmt::join(named, ", ")));
}

Reader reader_of(const View& view, Ticket horizon) {
  return {std::shared_ptr<const View>(std::shared_ptr<const View>(), &view), horizon};
}

std::string describe_key(Database database, const Record& root) {
  constexpr size_t kShownKeyBytes = 200;
  return fmt::format("the {} '{}'{}", name_of(root.type), root.key.substr(0, kShownKeyBytes),
                     database == 0 ? "" : fmt::format(" in database {}", database));
}

}  // namespace oneseek::storage
