// Input: | a choice for `converse` 1 | what a client of the native protocol sends |

#include <algorithm>

#include "proto/messages.h"
#include "server/native/native_protocol.h"
#include "storage/system/invariant.h"
#include "tests/fuzz/simulated_session.h"
#include "tests/fuzz/targets.h"

namespace oneseek::fuzz {
namespace {

/// Takes the whole frames off the front of `stream`, and returns their bodies.
std::vector<std::string_view> take_frames(std::string_view& stream) {
  std::vector<std::string_view> bodies;
  for (;;) {
    const proto::Frame frame = proto::first_frame(stream);
    if (frame.state != proto::Frame::State::complete) return bodies;
    bodies.push_back(frame.body);
    stream.remove_prefix(frame.size_bytes);
  }
}

void run_frames(std::string_view input) {
  using storage::invariant;
  const uint8_t choice = take_choice(input);
  const std::string output = converse(server::native_protocol(), choice, input);
  std::string_view rest = output;
  const auto frames = take_frames(rest);
  invariant(rest.empty(), "responses are whole frames");
  proto::Response response;
  size_t responses = 0;
  for (const std::string_view body : frames) {
    invariant(response.ParseFromArray(body.data(), static_cast<int>(body.size())),
              "each frame holds a response");
    if (!response.push()) ++responses;
  }
  // What follows the last whole frame may earn one error more. A stranger may be cut off sooner,
  // and a call may be QUIT.
  const auto requests = take_frames(input);
  const bool may_end =
      choice % 2 == 1 || std::ranges::any_of(requests, [](std::string_view body) {
        proto::Request request;
        return proto::parse_request(body, request) && request.op() == proto::OP_CALL;
      });
  invariant(responses <= requests.size() + (input.empty() ? 0 : 1) &&
                (may_end || responses >= requests.size()),
            "each request gets one response");
}

proto::Request seed_request(proto::Op op, const char* snapshot = "") {
  proto::Request request;
  request.set_op(op);
  request.set_key("key");
  request.set_snapshot(snapshot);
  if (op == proto::OP_GET) return request;
  request.set_value(op == proto::OP_AUTH ? "secret" : "17");
  request.set_ttl_ms(1000);
  request.set_by(-3);
  request.add_keys("key");
  request.add_keys("other");
  request.set_pattern("k*");
  request.set_with_values(true);
  request.set_overwrite(true);
  request.set_size_bytes(2);
  if (op == proto::OP_IMPORT) {
    request.set_type(proto::KEY_TYPE_HASH);
    request.set_value("\2\1f\1v");
  }
  if (op == proto::OP_BATCH) {
    for (const proto::Op write : {proto::OP_PUT, proto::OP_INCREMENT, proto::OP_DELETE}) {
      *request.add_writes() = seed_request(write);
      request.mutable_writes()->rbegin()->clear_keys();
    }
  }
  return request;
}

std::vector<std::string> frame_seeds() {
  std::vector<std::string> seeds;
  for (int number = 0; number <= proto::Op_MAX; ++number) {
    const auto op = static_cast<proto::Op>(number);
    std::string& seed = seeds.emplace_back(1, static_cast<char>(number));
    const auto add = [&](const proto::Request& request) {
      (void)proto::append_frame(seed, request);
    };
    add(seed_request(proto::OP_AUTH));
    add(seed_request(proto::OP_PUT));
    if (op >= proto::OP_SNAPSHOT_CREATE) add(seed_request(proto::OP_SNAPSHOT_CREATE, "name"));
    if (op == proto::OP_PULL_CHUNK) add(seed_request(proto::OP_PULL_BEGIN, "name"));
    if (op > proto::OP_PUSH_BEGIN) add(seed_request(proto::OP_PUSH_BEGIN, "name"));
    if (op == proto::OP_CALL) {
      for (const auto& words : {std::vector{"subscribe", "a", "b"},
                                {"publish", "a", "1"},
                                {"multi"},
                                {"keys", "*"},
                                {"exec"}}) {
        proto::Request call = seed_request(op);
        for (const char* word : words) call.add_words(word);
        add(call);
      }
    }
    add(seed_request(op));
    add(seed_request(op, "name"));
  }
  return seeds;
}

}  // namespace

const Target kFrameTarget{"frame", frame_seeds, run_frames};

}  // namespace oneseek::fuzz
