// The load generator of `oneseek bench`, speaking memcached's meta commands. Their replies leave
// together, where the classic `get` costs memcached a write for each.

#include "client/cli/bench/load_generator.h"
#include "tests/bench/programs/dataset.h"
#include "tests/bench/programs/program.h"

namespace oneseek::bench {
namespace {

class MemcachedDialect final : public cli::Dialect {
 public:
  MemcachedDialect()
      : Dialect(fmt::format("mg {} v\r\n", kZeroKey),
                fmt::format("ms {} {}\r\n{}\r\n", kZeroKey, kValueBytes, Pair().value()),
                Pair().value()) {}

  Result<client::Socket> connect(const client::Address& address, const ClientOptions& options,
                                 const std::optional<client::TlsContext>& tls,
                                 uint32_t /*database*/) override {
    return client::Socket::connect(address, tls, client::deadline_after(options.connect_timeout));
  }

  Parsed parse(std::string_view input, bool /*to_write*/) override {
    const size_t line_bytes = input.find('\n') + 1;
    if (line_bytes == 0) return {};
    const std::string_view line = input.substr(0, line_bytes);
    if (line == "HD\r\n") return {Outcome::stored, line_bytes};
    if (line == "EN\r\n") return {Outcome::miss, line_bytes};
    if (line != hit_line_) return {Outcome::error, line_bytes, line};
    const size_t size_bytes = line_bytes + kValueBytes + 2;
    return input.size() < size_bytes ? Parsed{} : Parsed{Outcome::hit, size_bytes};
  }

 private:
  std::string hit_line_ = fmt::format("VA {}\r\n", kValueBytes);
};

}  // namespace
}  // namespace oneseek::bench

int main(int argc, char** argv) {
  using namespace oneseek;
  using namespace oneseek::bench;
  require(argc == 7,
          "usage: bench_memcached_load fill|get PORT KEYS CONNECTIONS PIPELINE REQUESTS");
  const cli::LoadPlan plan{.shape = {.keys = argument<uint64_t>(argv[3]),
                                     .fill = std::string_view(argv[1]) == "fill",
                                     .seed = std::random_device{}()},
                           .pipeline = argument<uint64_t>(argv[5]),
                           .requests = argument<uint64_t>(argv[6]),
                           .timeout = std::chrono::minutes(1)};
  MemcachedDialect dialect;
  std::vector<client::Socket> sockets;
  for (const auto connections = argument<size_t>(argv[4]); sockets.size() < connections;) {
    sockets.push_back(must(dialect.connect({"127.0.0.1", argv[2]}, {}, std::nullopt, 0)));
  }
  const cli::LoadTally tally = must(cli::generate_load(std::move(sockets), dialect, plan));
  require(tally.errors == 0, "memcached: " + tally.first_error);
  require(tally.misses == 0, fmt::format("{} reads of memcached missed", tally.misses));
}
