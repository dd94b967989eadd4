#include "client/calls.h"

#include <algorithm>
#include <charconv>

#include "client/requests.h"
#include "client/responses.h"

namespace oneseek::client {
namespace {

constexpr std::string_view kLengthyCommands[] = {
    "BLMOVE",   "BLMPOP", "BLPOP", "BRPOP", "BRPOPLPUSH", "BZMPOP", "BZPOPMAX",
    "BZPOPMIN", "DBSIZE", "EXEC",  "KEYS",  "LCS",        "XREAD",  "XREADGROUP"};
constexpr std::string_view kStatefulCommands[] = {
    "AUTH",  "HELLO",  "MONITOR",    "MULTI",     "PSUBSCRIBE",   "PUNSUBSCRIBE", "QUIT",
    "RESET", "SELECT", "SSUBSCRIBE", "SUBSCRIBE", "SUNSUBSCRIBE", "UNSUBSCRIBE",  "WATCH"};

/// Building, copying and destroying a Value all recurse.
constexpr size_t kMaxValueDepth = 1000;

static_assert(static_cast<int>(Value::Type::verbatim) == proto::TYPE_VERBATIM &&
                  proto::Type_MAX == proto::TYPE_VERBATIM,
              "a Value's type has the number of its node's");

/// In upper case. Empty if there is none, or it is too long to be a command's.
std::string called_name(const proto::Frame& frame) {
  // Two bytes of `op`, two of the tag of `words`, and one of length.
  constexpr size_t kNameOffset = 5;
  static_assert(proto::Request::kWordsFieldNumber >= 16 && proto::Request::kWordsFieldNumber < 32);
  const std::string_view body = frame.body;
  if (body.size() < kNameOffset || (body[4] & 0x80) != 0) return {};
  std::string name(body.substr(kNameOffset, body[4]));
  for (char& byte : name) {
    if (byte >= 'a' && byte <= 'z') byte = static_cast<char>(byte - 'a' + 'A');
  }
  return name;
}

bool has_children(Value::Type type) {
  return type == Value::Type::array || type == Value::Type::set || type == Value::Type::map;
}

/// Builds the tree whose root is node `next`, and moves `next` past it. False if it is no tree.
bool take_tree(proto::Response& response, int& next, size_t depth, Value& value) {
  if (next == response.nodes_size() || depth > kMaxValueDepth) return false;
  proto::Node& node = *response.mutable_nodes(next++);
  value.type = static_cast<Value::Type>(node.type());
  if (!has_children(value.type)) {
    value.number = node.number();
    value.text = std::move(*node.mutable_text());
    if (value.type == Value::Type::real) {
      std::from_chars(value.text.data(), value.text.data() + value.text.size(), value.real);
    }
    return true;
  }
  if (node.number() < 0 || (value.type == Value::Type::map && node.number() % 2 != 0)) return false;
  for (int64_t child = 0; child < node.number(); ++child) {
    if (!take_tree(response, next, depth + 1, value.elements.emplace_back())) return false;
  }
  return true;
}

}  // namespace

proto::Request call_request(const std::vector<std::string>& words) {
  proto::Request request = make_request(proto::OP_CALL);
  for (const std::string& word : words) request.add_words(word);
  return request;
}

bool is_lengthy_call(const proto::Frame& frame) {
  return std::ranges::count(kLengthyCommands, called_name(frame)) != 0;
}

Result<> check_poolable(std::string_view frames) {
  Result<> poolable;
  for_each_frame(frames, [&](const proto::Frame& frame) {
    if (!poolable || frame.body[1] != proto::OP_CALL) return;
    const std::string name = called_name(frame);
    if (std::ranges::count(kStatefulCommands, name) == 0) return;
    poolable = fail(ErrorCode::invalid_argument,
                    name + " would change a connection that other calls share; use " +
                        (name == "SELECT" ? "Client::database" : "Client::converse"));
  });
  return poolable;
}

Result<Value> take_value(proto::Response& response) {
  Value value;
  int next = 0;
  if (take_tree(response, next, 0, value) && next == response.nodes_size()) return value;
  return misshapen_reply(ErrorCode::outcome_unknown);
}

}  // namespace oneseek::client
