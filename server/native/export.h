#pragma once

#include <functional>
#include <optional>
#include <string>

#include "proto/messages.h"
#include "server/session/coroutine.h"
#include "storage/collections/piece.h"
#include "storage/reader.h"

namespace oneseek::server::native {

/// One connection's OP_EXPORT, from its first response to its last.
///
/// A collection's rows come from one call, which may fill any number of responses. So that call
/// is a Coroutine. Between two responses it holds a Reader only in the middle of a collection.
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

  const std::function<storage::Reader()> read_;
  const std::optional<std::string> pattern_;
  Portion portion_;
  size_t portion_bytes_ = 0;
  uint64_t portions_ = 0;
  Coroutine walk_;
};

}  // namespace oneseek::server::native
