#pragma once

#include <map>
#include <optional>

#include "storage/page.h"
#include "storage/store/view.h"

namespace oneseek::storage {

/// Finds the root that a page belongs to, by way of its collection's name page. A page with none is
/// an orphan for good, however its key was deleted or overwritten.
class PageOwners {
 public:
  struct Owner {
    /// Its type and expiry, but neither its key nor its value.
    Record root;
    bool in_memory;
  };

  /// It judges by the writes up to `horizon`. The view must outlive it.
  PageOwners(const View& view, Ticket horizon) : view_(&view), horizon_(horizon) {}

  /// A root that has expired counts until a merge has dropped it: a transaction that began before
  /// then may yet take its expiry away.
  [[nodiscard]] Result<std::optional<Owner>> find(const Record& page);

 private:
  [[nodiscard]] Result<std::optional<Owner>> look_up(Space pages, const CollectionId& id) const;
  [[nodiscard]] Result<std::optional<Owner>> newest(Space space, std::string_view key) const;

  const View* view_;
  Ticket horizon_;
  std::map<CollectionId, std::optional<Owner>> known_;
};

}  // namespace oneseek::storage
