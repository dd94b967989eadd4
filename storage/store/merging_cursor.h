#pragma once

#include <memory>
#include <span>
#include <vector>

#include "storage/store/view.h"

namespace oneseek::storage {

/// Walks the newest record of each key, deletions too: a space at a time, in order of (position,
/// key). Scans, flushes, merges and snapshots are all this walk. What it walks must outlive it.
class MergingCursor {
 public:
  /// One ordered stream of records.
  class Source {
   public:
    virtual ~Source() = default;
    [[nodiscard]] virtual Result<> seek(Position first, Position last) = 0;
    [[nodiscard]] virtual Position reach(Position /*first*/, size_t /*keys*/) const {
      return kLastPosition;
    }
    [[nodiscard]] virtual Result<> next() = 0;
    [[nodiscard]] virtual Result<> load_value() { return {}; }

    const Record* record = nullptr;  ///< Null at the end.
    Position position = 0;
    const Run* run = nullptr;  ///< Null for a memory table.
  };

  /// It takes `spaces` in the order given. The other two lists are newest first.
  MergingCursor(std::vector<Space> spaces, std::span<const std::shared_ptr<MemoryTable>> memory,
                Ticket horizon, std::span<const std::shared_ptr<const Run>> runs);

  // The positions of `reach` and `seek` are in the first of the spaces.

  /// How far a walk from `first` gets before it has met that many keys of a memory table. One call
  /// of `next` may pass any number of them unseen: those whose writes were undone, for example.
  [[nodiscard]] Position reach(Position first, size_t keys) const;
  /// Call it once, before the calls below. The caller must stop at a position past `last`.
  [[nodiscard]] Result<> seek(Position first, Position last = kLastPosition);
  [[nodiscard]] Result<> next();

  [[nodiscard]] bool valid() const { return current_ != nullptr; }
  [[nodiscard]] Position position() const { return current_->position; }
  [[nodiscard]] Place place() const { return {record().space, position()}; }
  [[nodiscard]] const Record& record() const { return *current_->record; }
  [[nodiscard]] const Run* run() const { return current_->run; }
  /// Must succeed before the record's value is used. The value then lasts until `next`.
  [[nodiscard]] Result<> load_value() {
    return record().is_plain() ? Result<>() : current_->load_value();
  }

 private:
  void open_next_space();
  [[nodiscard]] Result<> seek_sources(Position first, Position last);
  /// At the end of a space, goes on to the next that has a record.
  [[nodiscard]] Result<> leave_space();
  void choose();

  std::vector<Space> spaces_;
  size_t spaces_opened_ = 0;
  std::span<const std::shared_ptr<MemoryTable>> memory_;
  Ticket horizon_;
  std::span<const std::shared_ptr<const Run>> runs_;

  std::vector<std::unique_ptr<Source>> sources_;  ///< Newest first. None is at its end.
  Source* current_ = nullptr;
  bool tied_ = false;  ///< Another source may be at the same position.
};

}  // namespace oneseek::storage
