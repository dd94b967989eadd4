#pragma once

#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

#include "client/socket.h"

namespace oneseek::client {

struct RedisReply {
  bool is_error = false;
  /// One for a string or an error, one for each element of an array, and none for a nil.
  std::vector<std::string> texts;
};

/// Nothing while `input` holds only the start of a reply. It knows no nested array, and leaves
/// `input` behind the reply.
[[nodiscard]] Result<std::optional<RedisReply>> parse_redis_reply(std::string_view& input);

/// As much of Redis's protocol as it takes to find a primary. Its errors do not name the address.
class RedisConnection {
 public:
  /// `deadline` bounds the connecting and all the questions together.
  [[nodiscard]] static Result<RedisConnection> open(const Address& address,
                                                    const std::optional<TlsContext>& tls,
                                                    Deadline deadline);

  /// Gives `password` only if the server asks for one.
  [[nodiscard]] Result<RedisReply> ask(std::initializer_list<std::string_view> words,
                                       std::string_view password);

 private:
  RedisConnection(Socket socket, Deadline deadline)
      : socket_(std::move(socket)), deadline_(deadline) {}
  [[nodiscard]] Result<RedisReply> exchange(std::initializer_list<std::string_view> words);

  Socket socket_;
  Deadline deadline_;
};

}  // namespace oneseek::client
