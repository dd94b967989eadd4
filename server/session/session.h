#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string_view>
#include <utility>

#include "server/session/replies.h"
#include "server/session/services.h"
#include "storage/engine.h"

namespace oneseek::server {

/// All that a Protocol may reach. The connection behind it holds replies until they are durable,
/// submits writes, bounds its buffers, turns HTTP away, and limits the bytes and the time that a
/// client has before it authenticates. Call it only from within `Protocol::serve`.
class Session {
 public:
  /// Work for another thread, which must finish one reply in the Replies that it is given, unless
  /// the client has gone. It may use its Protocol and the Services, but neither the Session nor the
  /// bytes of the input.
  using Job = std::function<void(Replies&)>;
  /// Brief jobs wait for a few disk reads at most, and never queue behind lengthy ones.
  enum class JobLength { brief, lengthy };

  Session(Services& services, ClientRecord& client)
      : services_(services), client_(client), replies_(services.buffers) {}
  virtual ~Session() = default;

  [[nodiscard]] Services& services() const { return services_; }
  [[nodiscard]] ClientRecord& client() const { return client_; }
  [[nodiscard]] Replies& replies() { return replies_; }
  /// True when `serve` must return rather than start another request. Check it between the replies
  /// of a batched lookup too, as each may be huge.
  [[nodiscard]] bool paused() const { return paused_ || replies_.full(); }

  /// The live data, with the client's database selected. The Reader and its Items last until
  /// `begin`, or until `serve` returns.
  [[nodiscard]] virtual storage::Reader& reader() = 0;
  /// False if looking `keys` up in `source` would wait for the disk. The session is then paused:
  /// leave the request in the input. It comes again once the keys are loaded, and then the first
  /// call says true. Ask before a write that reads its key, too.
  [[nodiscard]] virtual bool ready_to_read(storage::Reader& source,
                                           std::span<const std::string_view> keys) = 0;
  /// Pauses the session until another thread has run `read`, which waits for the disk and uses
  /// nothing of the session. Leave the request in the input.
  virtual void await_disk(std::function<void()> read) = 0;
  /// False if writers must slow down. The session is then paused: leave the request in the input.
  /// Ask before every `begin`; it is next to free.
  [[nodiscard]] virtual bool ready_to_write() = 0;
  /// It has the client's database selected. `read_only` when the daemon serves a snapshot.
  [[nodiscard]] virtual Result<storage::Transaction> begin() = 0;
  /// Pauses the session until `job` has run. Its request counts as served: consume it.
  virtual void offload(Job job, JobLength length = JobLength::lengthy) = 0;
  /// Pauses the session until the client's Bell rings, or until `deadline`. Leave the request in
  /// the input.
  void park(std::optional<Instant> deadline = std::nullopt) {
    paused_ = parked_ = true;
    parked_until_ = deadline;
  }
  /// It rings the client's Bell. The connection takes it out of its lines if the client could not
  /// use its turn, so that it holds nobody up. A job may use it too.
  [[nodiscard]] storage::Waiter& waiter() { return waiter_; }

  /// The time since `serve` began, or since the last call. The connection needs the time after
  /// `serve` anyway and takes it from here, so one lap costs a read no call of the clock.
  std::chrono::nanoseconds lap() {
    const Instant began = std::exchange(lap_began_, std::chrono::steady_clock::now());
    lapped_ = true;
    return lap_began_ - began;
  }

  /// True from the start when the daemon has no password.
  [[nodiscard]] bool authenticated() const { return authenticated_; }
  /// A wrong password changes nothing. With no password set, any is right.
  [[nodiscard]] virtual bool authenticate(std::string_view password) = 0;
  /// Back to how a new connection starts.
  virtual void sign_out() = 0;

  /// States how much the Protocol now keeps for the client, such as a transaction's queue, so that
  /// it counts toward the server's total. An error, and no change, if that leaves no room.
  [[nodiscard]] virtual Result<> retain(size_t size_bytes) = 0;
  /// Pauses the session for good. The connection closes once the finished replies are sent.
  virtual void close() = 0;

 protected:
  Services& services_;
  ClientRecord& client_;
  Replies replies_;
  Instant lap_began_ = std::chrono::steady_clock::now();
  bool lapped_ = false;
  storage::Waiter waiter_{[this] { client_.bell.ring(); }};
  std::optional<Instant> parked_until_;
  bool parked_ = false;
  bool paused_ = false;
  bool authenticated_ = false;
};

}  // namespace oneseek::server
