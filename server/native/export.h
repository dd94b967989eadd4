#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <optional>
#include <string>

#include "proto/messages.h"
#include "storage/collections/piece.h"
#include "storage/reader.h"
#include "storage/system/worker.h"

namespace oneseek::server::native {

/// One connection's OP_EXPORT, from its first response to its last.
///
/// A collection's rows come from one call, which may fill any number of responses. So that call
/// runs on a thread of its own, which works only while `next` waits for it, as a coroutine would.
/// Between two responses it holds a Reader only in the middle of a collection.
class Export {
 public:
  struct Portion {
    Result<proto::Response> response;
    storage::Ticket ticket = 0;
  };

  /// `read` gives a new Reader each time. `unavailable` while too many exports are under way.
  [[nodiscard]] static Result<std::unique_ptr<Export>> start(std::function<storage::Reader()> read,
                                                             std::optional<std::string> pattern);
  /// It does not wait for the disk, so any thread may call it.
  ~Export();

  /// The cursor that the client was last given.
  [[nodiscard]] uint64_t cursor() const { return portions_; }
  /// May wait for the disk. The last one is an error, or has the cursor 0.
  [[nodiscard]] Portion next();

 private:
  Export(std::function<storage::Reader()> read, std::optional<std::string> pattern);

  // On its own thread.
  void run();
  [[nodiscard]] Result<uint64_t> step(uint64_t cursor);
  void add(const storage::Piece& piece);
  /// Ends the portion, and waits until another is wanted. False if none ever will be.
  [[nodiscard]] bool hand_over();
  [[nodiscard]] bool await_turn();

  const std::function<storage::Reader()> read_;
  const std::optional<std::string> pattern_;
  Portion portion_;
  size_t portion_bytes_ = 0;
  uint64_t portions_ = 0;

  std::mutex mutex_;
  std::condition_variable changed_;
  bool wanted_ = false;  ///< While it is set, the three members above are its own thread's.
  bool abandoned_ = false;
  storage::Worker thread_;
};

}  // namespace oneseek::server::native
