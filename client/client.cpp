#include "oneseek/client.h"

#include <utility>

#include "client/responses.h"
#include "client/shared_state.h"

namespace oneseek {
namespace {

using client::key_request;
using client::make_request;

bool yes_of(const proto::Response& response) {
  return response.yes();
}

proto::Request keys_request(proto::Op op, const std::vector<std::string>& keys) {
  proto::Request request = make_request(op);
  for (const std::string& key : keys) request.add_keys(key);
  return request;
}

}  // namespace

Result<Client> Client::connect(std::string_view address, const ClientOptions& options) {
  auto router = client::Router::make(address, options);
  if (!router) return fail(router.error());
  auto shared = std::make_shared<SharedState>();
  shared->router = *router;
  for (size_t server = 0; server < (*router)->size(); ++server) {
    shared->async_queues.emplace_back(*router, server);
  }
  return (*router)->reach_any().map([&] { return Client(shared); });
}

Client::Client(std::shared_ptr<SharedState> shared) : shared_(std::move(shared)) {}
Client::Client(const Client& other) = default;
Client& Client::operator=(const Client& other) = default;
Client::~Client() = default;

Client Client::at(std::string_view snapshot) const {
  Client view = *this;
  view.snapshot_ = snapshot;
  return view;
}

Client Client::database(uint32_t number) const {
  Client view = *this;
  view.database_ = number;
  return view;
}

Result<> Client::ping() const {
  return shared_->call(make_request(proto::OP_PING), {}, database_).map(client::nothing_more);
}

Result<std::optional<std::string>> Client::get(std::string_view key) const {
  auto response = shared_->call(key_request(proto::OP_GET, key), snapshot_, database_);
  if (!response) return fail(std::move(response.error()));
  if (!response->yes()) return std::nullopt;
  return std::move(*response->mutable_value());
}

Result<std::vector<std::optional<std::string>>> Client::get_many(
    const std::vector<std::string>& keys) const {
  auto response = shared_->call(keys_request(proto::OP_MGET, keys), snapshot_, database_);
  if (!response) return fail(response.error());
  if (response->present_size() != std::ssize(keys) || response->values_size() != std::ssize(keys)) {
    return client::misshapen_reply();
  }
  std::vector<std::optional<std::string>> values(keys.size());
  for (int i = 0; i < response->present_size(); ++i) {
    if (response->present(i)) values[i] = std::move(*response->mutable_values(i));
  }
  return values;
}

Result<bool> Client::exists(std::string_view key) const {
  return exists_many({std::string(key)}).map([](const std::vector<bool>& present) -> bool {
    return present[0];
  });
}

Result<std::vector<bool>> Client::exists_many(const std::vector<std::string>& keys) const {
  const auto response = shared_->call(keys_request(proto::OP_EXISTS, keys), snapshot_, database_);
  if (!response) return fail(response.error());
  if (response->present_size() != std::ssize(keys)) return client::misshapen_reply();
  return std::vector<bool>(response->present().begin(), response->present().end());
}

Result<Ttl> Client::ttl(std::string_view key) const {
  const auto response = shared_->call(key_request(proto::OP_TTL, key), snapshot_, database_);
  if (!response) return fail(response.error());
  Ttl found{response->yes(), std::nullopt, client::type_at(*response, 0)};
  if (response->number() != 0) found.left = std::chrono::milliseconds(response->number());
  return found;
}

Result<uint64_t> Client::count() const {
  const auto response = shared_->call(make_request(proto::OP_COUNT), snapshot_, database_);
  if (!response) return fail(response.error());
  return response->number();
}

Result<std::map<std::string, uint64_t>> Client::stats() const {
  const auto response = shared_->call(make_request(proto::OP_STATS), snapshot_, database_);
  if (!response) return fail(response.error());
  std::map<std::string, uint64_t> numbers;
  for (const proto::Stat& stat : response->stats()) numbers[stat.name()] = stat.value();
  return numbers;
}

Result<bool> Client::set(std::string_view key, std::string_view value,
                         const SetOptions& options) const {
  if (auto checked = client::check_options(options); !checked) return fail(checked.error());
  return shared_->call(client::set_request(key, value, options), snapshot_, database_).map(yes_of);
}

Result<bool> Client::del(std::string_view key) const {
  return shared_->call(key_request(proto::OP_DELETE, key), snapshot_, database_).map(yes_of);
}

Result<int64_t> Client::incr(std::string_view key, int64_t by) const {
  const auto response = shared_->call(client::incr_request(key, by), snapshot_, database_);
  if (!response) return fail(response.error());
  return response->number();
}

Result<bool> Client::expire(std::string_view key, std::chrono::milliseconds ttl) const {
  return shared_->call(client::expire_request(key, ttl), snapshot_, database_).map(yes_of);
}

Result<bool> Client::expire_at(std::string_view key, TimePoint time) const {
  return shared_->call(client::expire_request(key, time), snapshot_, database_).map(yes_of);
}

Result<bool> Client::persist(std::string_view key) const {
  return shared_->call(key_request(proto::OP_PERSIST, key), snapshot_, database_).map(yes_of);
}

Result<BatchOutcome> Client::apply(const Batch& batch) const {
  Pipeline pipeline;
  pipeline.apply(batch);
  const auto frame = frames_of(pipeline);
  if (!frame) return fail(frame.error());
  Result<proto::Response> response;
  shared_->router->run(database_, *frame, client::keep_in(response)).give_back();
  if (!response) return fail(response.error());
  if (!response->yes()) return BatchOutcome{response->number(), {}};
  if (std::cmp_not_equal(response->numbers_size(), batch.size())) {
    return client::misshapen_reply(ErrorCode::outcome_unknown);
  }
  return BatchOutcome{std::nullopt, {response->numbers().begin(), response->numbers().end()}};
}

Result<> Client::compact() const {
  return shared_->call(make_request(proto::OP_COMPACT), snapshot_, database_)
      .map(client::nothing_more);
}

}  // namespace oneseek
