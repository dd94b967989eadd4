#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "client/requests.h"
#include "client/socket.h"

namespace oneseek::client {

/// Gets each request's response, or its error, once and in order. It may take the response's data.
using ReplySink = std::function<void(Result<proto::Response*> reply)>;

/// Where an exchange broke off.
struct Cut {
  Error cause;
  std::string_view unanswered;  ///< The frames that the sink has heard nothing of.
  size_t sent_bytes = 0;        ///< How much of them the server may have.
};

/// Tells the sink what became of each unanswered request.
void report_cut(const Cut& cut, const ReplySink& sink);

/// A connection that has passed its handshake. It belongs to one thread at a time.
///
/// Only their order ties responses to requests. So after an exchange that did not run to its end
/// the connection is never used again, and a late response goes nowhere.
class Connection {
 public:
  [[nodiscard]] static Result<std::unique_ptr<Connection>> open(
      const Address& address, const ClientOptions& options, const std::optional<TlsContext>& tls);
  Connection(Socket socket, std::string name, const ClientOptions& options);

  /// Sends `frames` and reads their responses, both at once, so that neither side waits for the
  /// other however many there are.
  [[nodiscard]] std::optional<Cut> exchange(std::string_view frames, bool lengthy,
                                            const ReplySink& sink);
  /// The same, once the server has confirmed that the connection is in `database`. If it refuses,
  /// nothing is sent and each request gets that error.
  [[nodiscard]] std::optional<Cut> exchange_in(uint32_t database, std::string_view frames,
                                               bool lengthy, const ReplySink& sink);
  /// An exchange with no second try: the sink hears of every request.
  void run(std::string_view frames, const ReplySink& sink);
  [[nodiscard]] Result<proto::Response> call(const proto::Request& request);

  /// From now on a push is kept for `next_push`, and is not the server speaking out of turn.
  void expect_pushes() { pushes_.emplace(); }
  /// Nothing at the deadline. The pushes that came before a loss come before its error.
  [[nodiscard]] Result<std::optional<proto::Response>> next_push(Deadline deadline);

  /// While the server is silent, an exchange that is not lengthy asks `is_replaced` now and then,
  /// and ends as at its timeout if so.
  void leave_when(std::function<bool()> is_replaced) { is_replaced_ = std::move(is_replaced); }
  /// Whether any response has had an error that a server gives once it is no longer the primary.
  [[nodiscard]] bool was_turned_away() const { return turned_away_; }
  [[nodiscard]] Deadline opened_at() const { return opened_at_; }

  /// False once it was cut, or if the server has closed it or spoken out of turn since.
  [[nodiscard]] bool usable();
  [[nodiscard]] uint32_t database() const { return database_; }
  void shrink() { socket_.shrink(); }
  /// For a load generator, which drives the socket itself.
  [[nodiscard]] Socket take_socket() && { return std::move(socket_); }

 private:
  /// Waits for any of `poll`'s events. It fails with `timed_out` only.
  [[nodiscard]] Result<> await(short events, Deadline deadline, bool lengthy) const;
  /// Takes the next response off the input, and keeps the pushes before it. False if none has come.
  [[nodiscard]] Result<bool> take_response(proto::Response& response);
  /// Reads what has come between exchanges, and says how much. An error ends the connection.
  [[nodiscard]] Result<size_t> receive_pushes();
  /// Gives the sink the responses that have arrived, and takes their requests off `unanswered`.
  [[nodiscard]] Result<> deliver(std::string_view& unanswered, const ReplySink& sink);

  Socket socket_;
  std::string name_;
  std::chrono::milliseconds timeout_;
  std::chrono::milliseconds long_timeout_;
  uint32_t database_ = 0;
  bool in_step_ = true;
  bool turned_away_ = false;
  Deadline opened_at_ = Deadline::clock::now();
  std::function<bool()> is_replaced_;
  std::optional<std::deque<proto::Response>> pushes_;
};

/// A sink for one request, which moves its outcome into `outcome`.
[[nodiscard]] ReplySink keep_in(Result<proto::Response>& outcome);

}  // namespace oneseek::client
