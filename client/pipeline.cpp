#include "client/calls.h"
#include "client/shared_state.h"
#include "oneseek/client.h"

namespace oneseek {
namespace {

/// Starts `pipeline`, and makes a future of what `pick` takes from its replies.
template <typename Picker>
auto future_of(const Client& client, const Pipeline& pipeline, Picker pick) {
  auto promise = std::make_shared<std::promise<std::invoke_result_t<Picker, Replies>>>();
  auto future = promise->get_future();
  client.run_async(
      pipeline, [promise, pick](Replies replies) { promise->set_value(pick(std::move(replies))); });
  return future;
}

}  // namespace

void Requests::set(std::string_view key, std::string_view value, const SetOptions& options) {
  added(client::check_options(options).and_then(
      [&] { return client::append_request(frames_, client::set_request(key, value, options)); }));
}

void Requests::del(std::string_view key) {
  added(client::append_request(frames_, client::key_request(proto::OP_DELETE, key)));
}

void Requests::incr(std::string_view key, int64_t by) {
  added(client::append_request(frames_, client::incr_request(key, by)));
}

void Requests::expire(std::string_view key, std::chrono::milliseconds ttl) {
  added(client::append_request(frames_, client::expire_request(key, ttl)));
}

void Requests::expire_at(std::string_view key, TimePoint time) {
  added(client::append_request(frames_, client::expire_request(key, time)));
}

void Requests::persist(std::string_view key) {
  added(client::append_request(frames_, client::key_request(proto::OP_PERSIST, key)));
}

void Requests::import_entry(const Entry& entry) {
  added(client::append_request(frames_, client::import_request(entry)));
}

void Requests::clear() {
  frames_.clear();
  size_ = 0;
  encoded_ = {};
}

void Requests::added(const Result<>& encoded) {
  ++size_;
  if (!encoded && encoded_) encoded_ = encoded;
}

void Pipeline::get(std::string_view key) {
  added(client::append_request(frames_, client::key_request(proto::OP_GET, key)));
}

void Pipeline::apply(const Batch& batch) {
  added(batch.encoded_ ? client::append_batch(frames_, batch.frames_) : batch.encoded_);
}

void Pipeline::call(const std::vector<std::string>& words) {
  added(client::append_request(frames_, client::call_request(words)));
}

Result<std::string> Pipeline::frames_at(std::string_view snapshot) const {
  if (!encoded_) return fail(encoded_.error());
  return client::at_snapshot(frames_, snapshot);
}

Result<std::string> Client::frames_of(const Pipeline& pipeline) const {
  return client::check_poolable(pipeline.frames_).and_then([&] {
    return pipeline.frames_at(snapshot_);
  });
}

Replies Client::run(const Pipeline& pipeline) const {
  const auto frames = frames_of(pipeline);
  Replies replies;
  if (!frames) {
    replies.assign(pipeline.size(), fail(frames.error()));
  } else if (!frames->empty()) {
    replies.reserve(pipeline.size());
    shared_->router->run(database_, *frames, client::collect_in(replies)).give_back();
  }
  return replies;
}

void Client::run_async(const Pipeline& pipeline, std::function<void(Replies)> done) const {
  if (!done) done = [](const Replies& /*unwanted*/) {};
  auto frames = frames_of(pipeline);
  if (!frames) {
    const Replies refused(pipeline.size(), fail(frames.error()));
    shared_->async_queues[0].start(database_, {}, 0,
                                   [refused, done](const Replies& /*none*/) { done(refused); });
    return;
  }
  const client::FramesSummary summary = client::summarize(*frames);
  const size_t server = frames->empty() ? 0 : shared_->router->choose(summary.traits);
  shared_->async_queues[server].start(database_, std::move(*frames), summary.requests,
                                      std::move(done));
}

std::future<Replies> Client::run_async(const Pipeline& pipeline) const {
  return future_of(*this, pipeline, [](Replies replies) { return replies; });
}

std::future<Result<std::optional<std::string>>> Client::get_async(std::string_view key) const {
  Pipeline pipeline;
  pipeline.get(key);
  return future_of(*this, pipeline, [](Replies replies) {
    return std::move(replies[0]).map([](Reply reply) {
      return reply.yes ? std::optional(std::move(reply.value)) : std::nullopt;
    });
  });
}

std::future<Result<bool>> Client::set_async(std::string_view key, std::string_view value,
                                            const SetOptions& options) const {
  Pipeline pipeline;
  pipeline.set(key, value, options);
  return future_of(*this, pipeline, [](Replies replies) {
    return std::move(replies[0]).map([](const Reply& reply) { return reply.yes; });
  });
}

}  // namespace oneseek
