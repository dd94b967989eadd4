#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "oneseek/client.h"
#include "proto/messages.h"

// OP_CALL: its request, what the client must know of the command in it, and its reply.

namespace oneseek::client {

[[nodiscard]] proto::Request call_request(const std::vector<std::string>& words);

/// For the frame of a call: whether its command reads the whole store, or may block.
[[nodiscard]] bool is_lengthy_call(const proto::Frame& frame);
/// Refuses a call that would leave its connection unfit for the next borrower.
[[nodiscard]] Result<> check_poolable(std::string_view frames);

/// Takes the tree out of a response.
[[nodiscard]] Result<Value> take_value(proto::Response& response);

}  // namespace oneseek::client
