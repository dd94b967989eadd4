// usage: all_of_client ADDRESS PASSWORD CERTIFICATE KEY SCRATCH_FILE
// Uses every public name in the first release's client.h and result.h, and so sends every kind of
// request. The server must be empty, and trust the certificate, which is its own too.

#include <oneseek/client.h>

#include <fstream>
#include <ranges>
#include <set>

#include "check.h"

namespace {

using namespace std::literals;
using oneseek::Client;
using oneseek::ErrorCode;
using oneseek::Result;
using If = oneseek::SetOptions::If;

constexpr oneseek::TimePoint kFar(4'000'000'000'123ms);

void error_codes_keep_their_numbers() {
  using enum ErrorCode;
  int number = 0;
  for (const ErrorCode code : {invalid_argument, limit_exceeded, not_found, not_an_integer,
                               overflow, read_only, unsupported, unauthenticated, damaged,
                               disk_full, io, unavailable, timed_out, outcome_unknown, not_empty}) {
    check(static_cast<int>(code) == ++number);
  }
  const Result<int> failed = oneseek::fail(oneseek::Error{.code = io, .message = "why"});
  check(fails(io, failed));
}

void single_keys(const Client& client) {
  const std::string bytes = "\0\xff\n"s;
  check(ok(client.get(bytes)) == std::nullopt);
  check(ok(client.set(bytes, bytes)) && ok(client.get(bytes)) == bytes);
  check(ok(client.get_many({"absent", bytes})) ==
        std::vector<std::optional<std::string>>{std::nullopt, bytes});
  check(ok(client.exists(bytes)));
  check(ok(client.exists_many({bytes, "absent"})) == std::vector{true, false});
  check(ok(client.del(bytes)) && !ok(client.del(bytes)));
  check(fails(ErrorCode::limit_exceeded, client.set(std::string(65'537, 'k'), "")));

  check(!ok(client.set("n", "1", {.condition = If::present})));
  check(ok(client.set("n", "1", {.condition = If::absent})));
  check(!ok(client.set("n", "2", {.condition = If::equal, .expected = "0"})));
  check(ok(client.set("n", "2", {.condition = If::equal, .expected = "1"})));
  check(ok(client.incr("n")) == 3 && ok(client.incr("n", -5)) == -2);
  check(fails(ErrorCode::overflow, client.incr("n", INT64_MIN)));
  check(ok(client.set("n", "text", {.condition = If::always})));
  check(fails(ErrorCode::not_an_integer, client.incr("n")));
}

void expiries(const Client& client) {
  check(fails(ErrorCode::invalid_argument, client.set("e", "v", {.ttl = 0s})));
  check(ok(client.set("e", "v", {.ttl = 10h})) && ok(client.set("e", "w", {.keep_expiry = true})));
  const oneseek::Ttl ttl = ok(client.ttl("e"));
  check(ttl.exists && ttl.left > 9h && ttl.left <= 10h);
  check(ok(client.persist("e")) && !ok(client.ttl("e")).left);
  check(ok(client.expire("e", 1h)) && ok(client.ttl("e")).left > 50min);
  check(ok(client.expire_at("e", oneseek::TimePoint())) && !ok(client.ttl("e")).exists);
}

void add_each_write(oneseek::Requests& requests) {
  requests.set("w", "1", {.condition = If::absent});
  requests.incr("w");
  requests.incr("w", 5);
  requests.expire("w", 1h);
  requests.expire_at("w", kFar);
  requests.persist("w");
  requests.del("w");
  requests.del("w");
}

void batches_and_pipelines(const Client& client) {
  oneseek::Batch batch;
  add_each_write(batch);
  const oneseek::BatchOutcome outcome = ok(client.apply(batch));
  check(!outcome.failed_condition);
  check(outcome.results == std::vector<int64_t>{1, 2, 7, 1, 1, 1, 1, 0});
  batch.clear();
  batch.set("w", "never");
  batch.set("n", "never", {.condition = If::absent});
  check(batch.size() == 2 && ok(client.apply(batch)).failed_condition == 1U);

  oneseek::Pipeline pipeline;
  add_each_write(pipeline);
  pipeline.apply(batch);
  pipeline.get("n");
  std::promise<oneseek::Replies> called;
  client.run_async(pipeline, [&](oneseek::Replies got) { called.set_value(std::move(got)); });
  for (const oneseek::Replies& replies :
       {called.get_future().get(), client.run_async(pipeline).get(), client.run(pipeline)}) {
    check(replies.size() == pipeline.size() && ok(replies[2]).number == 7);
    const oneseek::Reply refused = ok(replies[8]);
    check(!refused.yes && refused.number == 1 && ok(replies[9]).value == "text");
  }
  check(ok(client.set_async("a", "1").get()));
  check(!ok(client.set_async("a", "2", {.condition = If::absent}).get()));
  check(ok(client.get_async("a").get()) == "1");
}

void whole_store(const Client& client) {
  constexpr size_t kKeys = 3000;  // Several pages of a scan.
  oneseek::Batch batch;
  while (batch.size() < kKeys) {
    batch.set("s:" + std::to_string(batch.size()), std::string(1000, 'v'), {.expires_at = kFar});
  }
  ok(client.apply(batch));
  ok(client.compact());
  check(ok(client.count()) == kKeys + 2 && ok(client.stats()).at("tables") > 0);

  std::set<std::string> keys;
  const oneseek::ScanOptions options{.match = "s:*", .with_values = true};
  for (const Result<oneseek::Entry>& each : client.scan(options)) {
    const oneseek::Entry entry = ok(each);
    check(keys.insert(entry.key).second && entry.value.size() == 1000 && entry.expires_at == kFar);
  }
  check(keys.size() == kKeys);

  using Iterator = oneseek::Scan::Iterator;
  static_assert(std::ranges::input_range<oneseek::Scan>);
  static_assert(std::is_same_v<Iterator::value_type, Result<oneseek::Entry>>);
  oneseek::Scan first = client.scan(options);
  oneseek::Scan moved = std::move(first);
  moved = client.scan();
  Iterator::difference_type seen = 0;
  for (Iterator at = moved.begin(); at != moved.end(); at++) seen += (*at).has_value() ? 1 : 0;
  check(seen == kKeys + 2);
}

void snapshots(const Client& client, const std::string& path) {
  ok(client.create_snapshot("kept"));
  Client view = client;
  view = client.at("kept");
  check(ok(client.set("a", "2")) && ok(view.get("a")) == "1");
  check(fails(ErrorCode::read_only, view.set("a", "3")));

  uint64_t pulled_bytes = 0;
  std::ofstream file(path, std::ios::binary);
  ok(client.pull_snapshot("kept", [&](std::string_view piece, uint64_t file_bytes) -> Result<> {
    pulled_bytes = file_bytes;
    if (file << piece << std::flush) return {};
    return oneseek::fail(ErrorCode::io, "cannot write " + path);
  }));
  ok(client.create_snapshot("kept"));
  check(ok(view.get("a")) == "2");
  ok(client.rollback_snapshot("kept"));
  check(ok(view.get("a")) == "1");

  const oneseek::SnapshotInfo info = ok(client.list_snapshots()).at(0);
  check(info.name == "kept" && info.keys == ok(view.count()) && info.size_bytes == pulled_bytes);
  check(info.switched_at > oneseek::TimePoint() && info.has_previous);
  check(info.fingerprint_bits == 0 && info.damage.empty());
  ok(client.delete_snapshot("kept"));
  check(fails(ErrorCode::not_found, view.get("a")));

  uint64_t pushed_bytes = 0;
  ok(client.push_snapshot("pushed", path));
  ok(client.push_snapshot("pushed", path, [&](uint64_t sent, uint64_t) { pushed_bytes = sent; }));
  check(pushed_bytes == pulled_bytes);
  check(fails(ErrorCode::not_empty, client.restore_snapshot("pushed")));
  ok(client.restore_snapshot("pushed", oneseek::RestoreOptions{.overwrite = true}));
  check(ok(client.get("a")) == "1");
}

}  // namespace

int main(int argc, char** argv) {
  check(argc == 6);
  const oneseek::TlsOptions tls{
      .ca_file = argv[3], .cert_file = argv[3], .key_file = argv[4], .server_name = "localhost"};
  const oneseek::ClientOptions options{.password = argv[2],
                                       .tls = tls,
                                       .connect_timeout = 2min,
                                       .timeout = 2min,
                                       .long_timeout = 5min};
  check(fails(ErrorCode::invalid_argument, Client::connect("")));
  check(fails(ErrorCode::unauthenticated, Client::connect(argv[1], {.password = "x", .tls = tls})));
  const Client client = ok(Client::connect(argv[1], options));
  ok(client.ping());

  error_codes_keep_their_numbers();
  single_keys(client);
  expiries(client);
  batches_and_pipelines(client);
  whole_store(client);
  snapshots(client, argv[5]);
}
