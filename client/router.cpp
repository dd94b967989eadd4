#include "client/router.h"

#include <algorithm>
#include <random>

namespace oneseek::client {
namespace {

size_t draw_below(size_t bound) {
  thread_local std::minstd_rand random(std::random_device{}());
  return std::uniform_int_distribution<size_t>(0, bound - 1)(random);
}

}  // namespace

Result<std::shared_ptr<Router>> Router::make(std::string_view addresses,
                                             const ClientOptions& options) {
  if (std::min({options.connect_timeout, options.timeout, options.long_timeout}).count() < 0) {
    return fail(ErrorCode::invalid_argument, "a timeout cannot be negative; 0 waits for ever");
  }
  auto router = std::make_shared<Router>();
  if (names_sentinels(addresses)) {
    auto sentinels = Sentinels::make(addresses, options);
    if (!sentinels) return fail(sentinels.error());
    router->pools_.emplace_back(std::move(*sentinels));
    return router;
  }
  const auto parsed = parse_addresses(addresses);
  if (!parsed) return fail(parsed.error());
  const auto tls = load_tls(options);
  if (!tls) return fail(tls.error());
  for (const Address& address : *parsed) router->pools_.emplace_back(address, options, *tls);
  return router;
}

Result<> Router::reach_any() {
  Result<> reached;
  for (ConnectionPool& pool : pools_) {
    auto connection = pool.take_connection(0);
    if (connection) {
      pool.give_back(std::move(*connection));
      return {};
    }
    pool.note_failure();
    if (reached) reached = fail(connection.error());
  }
  return reached;
}

size_t Router::choose(const Traits& traits, const std::vector<size_t>& failed) {
  if (!traits.spread || size() == 1) return 0;
  std::vector<size_t> candidates;
  for (const bool desperate : {false, true}) {
    for (size_t index = 0; index < size(); ++index) {
      if (std::count(failed.begin(), failed.end(), index) != 0) continue;
      if (desperate || pools_[index].worth_trying()) candidates.push_back(index);
    }
    if (!candidates.empty()) break;
  }
  std::swap(candidates[draw_below(candidates.size())], candidates.back());
  size_t chosen = candidates.back();
  if (candidates.size() > 1) {
    const size_t other = candidates[draw_below(candidates.size() - 1)];
    if (pools_[other].in_flight() < pools_[chosen].in_flight()) chosen = other;
  }
  pools_[chosen].note_try();
  return chosen;
}

Lease Router::run_on(size_t first, uint32_t database, std::string_view frames,
                     const ReplySink& sink) {
  const Traits traits = summarize(frames).traits;
  std::vector<size_t> failed;
  std::optional<ConnectionPool::Load> load;
  bool reconnected = false;
  for (size_t index = first;;) {
    ConnectionPool& pool = pools_[index];
    auto connection = pool.take_connection(database);
    const std::optional<Cut> cut =
        connection ? (*connection)->exchange_in(database, frames, traits.lengthy, sink)
                   : Cut{connection.error(), frames};
    if (!cut) {
      pool.note_answers(**connection);
      return {&pool, std::move(*connection)};
    }
    pool.note_failure();
    failed.push_back(index);
    frames = cut->unanswered;

    const FramesSummary rest = summarize(frames);
    const bool lost = connection && cut->cause.code != ErrorCode::timed_out;
    if (traits.spread && failed.size() < size()) {
      index = choose(traits, failed);
      load.emplace(pools_[index], rest.requests);
    } else if (!lost || rest.traits.writes || std::exchange(reconnected, true)) {
      report_cut(*cut, sink);
      return {};
    }
  }
}

Lease Router::run(uint32_t database, std::string_view frames, const ReplySink& sink) {
  const FramesSummary summary = summarize(frames);
  const size_t first = choose(summary.traits);
  const ConnectionPool::Load load(pools_[first], summary.requests);
  return run_on(first, database, frames, sink);
}

Result<proto::Response> Router::call(uint32_t database, const proto::Request& request,
                                     Lease* kept) {
  std::string frame;
  if (auto encoded = append_request(frame, request); !encoded) return fail(encoded.error());
  Result<proto::Response> outcome;
  Lease lease = run(database, frame, keep_in(outcome));
  if (kept != nullptr) {
    *kept = std::move(lease);
  } else {
    lease.give_back();
  }
  return outcome;
}

}  // namespace oneseek::client
