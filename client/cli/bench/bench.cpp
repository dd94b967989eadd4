#include <fmt/format.h>
#include <fmt/ranges.h>

#include <ctime>

#include "client/cli/arguments/quantities.h"
#include "client/cli/bench/load_generator.h"
#include "client/cli/command_table.h"
#include "client/cli/io/terminal.h"
#include "client/cli/target/target.h"
#include "client/sentinels.h"
#include "storage/base/limits.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

class BenchCommand final : public Command {
  static constexpr uint64_t kDefaultRequests = 100'000;
  static constexpr uint64_t kMaxConnections = 50'000;
  static constexpr uint64_t kMaxBytesInFlight = uint64_t{4} << 30;

  void declare(Arguments& arguments) override {
    arguments.optional("-c,--connections", connections_, "How many connections");
    arguments.optional("-P,--pipeline", plan_.pipeline, "How many requests each sends at once");
    arguments.optional("-n,--requests", plan_.requests,
                       "How many in all; 0 leaves it to --duration, or is 100000");
    arguments.optional("--duration", duration_, "Stop after this long");
    arguments.optional("--rate", plan_.rate, "Requests a second; 0 is as fast as possible");
    arguments.optional("--keys", plan_.shape.keys, "How many keys, from key:000000000000");
    arguments.optional("--value-size", value_bytes_, "Bytes in each value that is written");
    arguments.optional("--writes", plan_.shape.write_share, "The share of writes, from 0 to 1");
    arguments.optional("--zipf", plan_.shape.zipf,
                       "The skew of the keys, such as 0.99; 0 is uniform");
    arguments.flag("--fill", plan_.shape.fill, "Write each key once, in order");
    arguments.optional("--seed", plan_.shape.seed, "The same seed draws the same requests");
    arguments.flag("--redis", redis_, "Speak Redis's protocol to the server's address");
    arguments.flag("--json", as_json_, "Print one JSON object");
  }

  [[nodiscard]] bool stands_alone() const override { return true; }

  Result<Answer> run(Target& target) override {
    const auto options = target.client_options();
    ONESEEK_TRY(options);
    ONESEEK_TRY(complete_plan(*options));
    if (redis_ && target.snapshot_name()) {
      return fail(ErrorCode::invalid_argument, "--at does not work with --redis");
    }
    const auto dialect = redis_ ? redis_dialect(value())
                                : native_dialect(value(), target.snapshot_name().value_or(""));
    ONESEEK_TRY(dialect);
    const auto database = target.database();
    ONESEEK_TRY(database);
    if (!redis_) ONESEEK_TRY(target.source());
    auto sockets = connect(**dialect, target.address(), *options, database->value_or(0));
    ONESEEK_TRY(sockets);

    const std::clock_t cpu_before = std::clock();
    const auto tally = generate_load(std::move(*sockets), **dialect, plan_);
    if (!tally) return fail(tally.error().code, target.address() + ": " + tally.error().message);
    report(*tally, static_cast<double>(std::clock() - cpu_before) / CLOCKS_PER_SEC);
    if (tally->errors == 0) return Answer::yes;
    return fail(ErrorCode::unavailable, fmt::format("{} requests failed; the first: {}",
                                                    tally->errors, tally->first_error));
  }

  Result<> complete_plan(const ClientOptions& options) {
    const Workload::Shape& shape = plan_.shape;
    const bool writes = shape.fill || shape.write_share > 0;
    const double bytes_in_flight = static_cast<double>(connections_) *
                                   static_cast<double>(plan_.pipeline) *
                                   static_cast<double>(64 + (writes ? value_bytes_ : 0));
    const std::pair<bool, const char*> rules[] = {
        {connections_ >= 1 && connections_ <= kMaxConnections,
         "--connections goes from 1 to 50000"},
        {plan_.pipeline >= 1, "--pipeline must be at least 1"},
        {shape.keys >= 1 && shape.keys <= kMaxBenchKeys, "--keys goes from 1 to 10^12"},
        {value_bytes_ <= storage::kMaxValueBytes, "--value-size is past the limit of 64 MiB"},
        {shape.write_share >= 0 && shape.write_share <= 1, "--writes goes from 0 to 1"},
        {shape.zipf >= 0 && shape.zipf <= 10, "--zipf goes from 0 to 10"},
        {plan_.rate == 0 || (plan_.rate >= 0.01 && plan_.rate <= 1e9),
         "--rate goes from 0.01 to 10^9"},
        {bytes_in_flight <= kMaxBytesInFlight,
         "more than 4 GiB would be in flight; lower --connections, --pipeline or --value-size"},
    };
    for (const auto& [holds, rule] : rules) {
      if (!holds) return fail(ErrorCode::invalid_argument, rule);
    }
    const auto duration = parse_duration(duration_);
    ONESEEK_TRY(duration);
    plan_.duration = *duration;
    plan_.timeout = options.timeout;
    if (plan_.requests == 0 && shape.fill) plan_.requests = shape.keys;
    if (plan_.requests == 0 && duration->count() == 0) plan_.requests = kDefaultRequests;
    return {};
  }

  /// Holds the place of the value that each write draws.
  [[nodiscard]] std::string value() const { return std::string(value_bytes_, 'v'); }

  /// A run stays with the primary that the Sentinels name at its start.
  Result<client::Address> locate(const std::string& address, const ClientOptions& options) const {
    if (client::names_sentinels(address)) {
      const auto sentinels = client::Sentinels::make(address, options);
      ONESEEK_TRY(sentinels);
      const auto primary = (*sentinels)->reach_primary();
      ONESEEK_TRY(primary);
      return redis_ ? primary->redis : primary->native;
    }
    const auto addresses = client::parse_addresses(address);
    ONESEEK_TRY(addresses);
    if (addresses->size() > 1) return fail(ErrorCode::invalid_argument, "bench takes one server");
    return addresses->front();
  }

  Result<std::vector<client::Socket>> connect(Dialect& dialect, const std::string& address,
                                              const ClientOptions& options,
                                              uint32_t database) const {
    const Result<client::Address> server = locate(address, options);
    ONESEEK_TRY(server);
    const auto tls = client::load_tls(options);
    ONESEEK_TRY(tls);
    std::vector<client::Socket> sockets;
    while (sockets.size() < connections_) {
      auto socket = dialect.connect(*server, options, *tls, database);
      ONESEEK_TRY(socket);
      sockets.push_back(std::move(*socket));
    }
    return sockets;
  }

  void report(const LoadTally& tally, double cpu_seconds) const {
    constexpr std::pair<const char*, double> kQuantiles[] = {
        {"p50", 0.5}, {"p90", 0.9}, {"p99", 0.99}, {"p99.9", 0.999}, {"max", 1}};
    const auto cell = [&](const char* name, double ns) {
      return as_json_ ? fmt::format(R"("{}":{:.1f})", name, ns / 1e3)
                      : fmt::format("{} {:.0f}", name, ns / 1e3);
    };
    std::vector<std::string> latency{cell("mean", tally.latency.mean_ns())};
    for (const auto& [name, share] : kQuantiles) {
      latency.push_back(cell(name, static_cast<double>(tally.latency.quantile_ns(share))));
    }
    constexpr std::string_view kJson =
        R"({{"requests":{},"seconds":{:.6f},"requests_per_second":{:.0f},"hits":{},"misses":{},)"
        R"("writes":{},"errors":{},"latency_us":{{{}}},"client_cpu_seconds":{:.3f}}})";
    constexpr std::string_view kText =
        "{} requests in {:.2f} s: {:.0f} a second\n{} hits, {} misses, {} writes, {} errors\n"
        "latency in microseconds: {}\nthis program used {:.2f} s of CPU";
    print_line(fmt::format(fmt::runtime(as_json_ ? kJson : kText), tally.requests(), tally.seconds,
                           static_cast<double>(tally.requests()) / tally.seconds, tally.hits,
                           tally.misses, tally.writes, tally.errors,
                           fmt::join(latency, as_json_ ? "," : ", "), cpu_seconds));
    if (!as_json_ && tally.hits == 0 && tally.misses > 0) {
      tell("Every read missed; `oneseek bench --fill` writes the keys.");
    }
  }

  LoadPlan plan_;
  uint64_t connections_ = 50;
  uint64_t value_bytes_ = 100;
  std::string duration_ = "0s";
  bool redis_ = false;
  bool as_json_ = false;
};

}  // namespace

std::unique_ptr<Command> make_bench() {
  return std::make_unique<BenchCommand>();
}

}  // namespace oneseek::cli
