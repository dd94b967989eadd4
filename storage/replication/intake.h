#pragma once

#include <memory>
#include <string>
#include <vector>

#include "storage/engine.h"
#include "storage/replication/frames.h"

namespace oneseek::storage {

class IncomingCopy;

/// A replica's end of the link to its primary. It does no networking: it applies frames to the
/// store, and makes the replica's. One thread at a time uses it, and after an error it is dropped.
///
/// It writes only while the store has the role that it saw or wrote last. So nothing is written
/// after a promotion, or on top of writes that a failed log has taken back.
class Intake {
 public:
  struct Status {
    bool streaming = false;  ///< The store's data is a part of the primary's history.
    Offset offset = 0;       ///< What has been applied.
    Offset primary_offset = 0;
    uint64_t copy_bytes = 0;  ///< Of a copy that is under way, as is the next.
    uint64_t copied_bytes = 0;
  };

  /// The store must follow.
  [[nodiscard]] static Result<std::unique_ptr<Intake>> open(Engine& engine);
  Intake(const Intake&) = delete;
  Intake& operator=(const Intake&) = delete;
  ~Intake();

  /// With neither an identity nor a wish for a copy.
  [[nodiscard]] const Hello& hello() const { return hello_; }
  /// Applies the whole frames at the front of `input`, and returns their size. A group or a table
  /// is applied whole, and only if all its checksums hold.
  [[nodiscard]] Result<size_t> receive(std::string_view input);
  /// Syncs what has been applied, and appends the frame that says so, if there is anything to say.
  [[nodiscard]] Result<> acknowledge(std::string& out);
  /// The payloads of the `message` frames since the last call.
  [[nodiscard]] std::vector<std::string> take_messages() { return std::exchange(messages_, {}); }

  [[nodiscard]] Status status() const;
  /// After an error: the same log would only fail again, so the next Hello should want a copy.
  [[nodiscard]] bool needs_copy() const { return needs_copy_; }

 private:
  explicit Intake(Engine& engine);
  [[nodiscard]] Result<> take(const Frame& frame);
  [[nodiscard]] Result<> resume(std::string_view payload);
  [[nodiscard]] Result<> begin_copy(std::string_view payload);
  [[nodiscard]] Result<> end_copy_if_whole();
  [[nodiscard]] Result<> take_log(std::string_view bytes);
  /// Returns the size of the whole groups at the front of `bytes`.
  [[nodiscard]] Result<size_t> apply_groups(std::string_view bytes);
  [[nodiscard]] Result<> apply(const LogGroup& group);
  [[nodiscard]] Result<> take_pulse(std::string_view payload);
  [[nodiscard]] Result<> check_role() const;
  [[nodiscard]] Result<Transaction> begin();
  [[nodiscard]] tl::unexpected<Error> give_up_on_log(const std::string& cause);
  /// Takes the store's role as it is now, which must be the one that this has just given it.
  [[nodiscard]] Result<> adopt_role(const Lineage& lineage);

  Engine& engine_;
  Store& store_;
  Hello hello_;
  std::string role_;  ///< Encoded.
  uint64_t history_ = 0;
  Offset offset_ = 0;
  Ticket ticket_ = 0;  ///< Covers what it has written.

  std::unique_ptr<IncomingCopy> copy_;
  /// Where the next group starts, in the primary's tickets. Nothing until the log starts.
  std::optional<Mark> stream_;
  std::string partial_group_;
  std::vector<std::string> messages_;
  Offset primary_offset_ = 0;
  std::optional<Pulse> awaited_;  ///< Its time holds here once its offset has been reached.
  bool owes_ack_ = false;
  bool needs_copy_ = false;
};

}  // namespace oneseek::storage
