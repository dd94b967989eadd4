#include "tests/fuzz/simulated_session.h"

#include "server/log.h"
#include "server/session/session.h"
#include "storage/system/invariant.h"
#include "tests/simulation/simulated_store.h"

namespace oneseek::fuzz {
namespace {

class SimulatedData final : public server::Data {
 public:
  SimulatedData() {
    store_.disk.set_capacity(4 << 20);
    storage::invariant(store_.open().has_value(), "a new store opens");
  }

  storage::Reader read() const override { return store_.engine->read(); }
  storage::Stats stats() const override { return store_.engine->stats(); }
  Result<storage::Engine*> engine() const override { return store_.engine.get(); }
  Result<storage::Catalog*> catalog() const override { return store_.catalog.get(); }
  Result<> reload() override { return {}; }
  void abandon_long_work() override {}
  Result<> close() override { return store_.engine->close(); }

 private:
  simulation::SimulatedStore store_;
};

class SimulatedSession final : public server::Session {
 public:
  SimulatedSession(server::Services& services, server::ClientRecord& client)
      : Session(services, client) {
    sign_out();
    protocol_ = client.protocol->open(*this);
  }

  /// Serves all that it can of `input`, and returns how many bytes that was.
  size_t receive(std::string_view input, std::string& output) {
    size_t served_bytes = 0;
    for (bool interrupted = true; interrupted && !closed_;) {
      // Each time at a new address and in a buffer of its exact size, for a sanitizer to guard.
      const std::vector<char> rest(input.begin() + served_bytes, input.end());
      served_bytes += protocol_->serve({rest.data(), rest.size()});
      storage::invariant(served_bytes <= input.size(), "a protocol serves only what has arrived");
      reader_.reset();
      interrupted = paused();
      if (job_) std::exchange(job_, nullptr)(replies_);
      paused_ = closed_;
      send(output);
    }
    return served_bytes;
  }

  storage::Reader& reader() override {
    if (!reader_) reader_.emplace(services_.data.read());
    reader_->select(client_.database);
    return *reader_;
  }
  /// The first read after a write is cold, so that requests are left in the input and come again.
  bool ready_to_read(storage::Reader& /*source*/, std::span<const std::string_view>) override {
    if (std::exchange(loaded_, false) || std::exchange(was_cold_, true)) return true;
    paused_ = loaded_ = true;
    return false;
  }
  void await_disk(std::function<void()> read) override {
    read();
    paused_ = true;
  }
  bool ready_to_write() override { return true; }
  Result<storage::Transaction> begin() override {
    reader_.reset();
    was_cold_ = false;
    storage::Transaction transaction = engine().begin();
    transaction.select(client_.database);
    return transaction;
  }
  void offload(Job job, JobLength /*length*/) override {
    job_ = std::move(job);
    paused_ = true;
  }
  bool authenticate(std::string_view password) override {
    const std::string& wanted = services_.config.password;
    return (wanted.empty() || password == wanted) && (authenticated_ = true);
  }
  void sign_out() override { authenticated_ = services_.config.password.empty(); }
  Result<> retain(size_t /*size_bytes*/) override { return {}; }
  void close() override { paused_ = closed_ = true; }

 private:
  storage::Engine& engine() { return *services_.data.engine().value(); }

  void send(std::string& output) {
    const auto durable = [&](storage::Ticket ticket) {
      return engine().wait(ticket).map([] { return true; });
    };
    replies_.settle(durable, *protocol_, [&](const server::Replies::Run& run) {
      storage::invariant(run.command < client_.protocol->commands.size(), "a reply has a label");
    });
    output += replies_.sendable();
    replies_.mark_sent(replies_.sendable().size());
    storage::invariant(replies_.empty(), "each reply that is begun is finished");
  }

  std::unique_ptr<server::Protocol> protocol_;
  std::optional<storage::Reader> reader_;
  Job job_;
  bool was_cold_ = false;
  bool loaded_ = false;
  bool closed_ = false;
};

}  // namespace

std::string converse(const server::ProtocolKind& kind, uint8_t choice, std::string_view input) {
  server::set_log_level("error");
  const server::Config config{.script_timeout = std::chrono::milliseconds(50),
                              .client_memory_bytes = 4 << 20,
                              .password = choice % 2 == 1 ? "secret" : ""};
  SimulatedData data;
  server::Services services{config, data};
  const auto client = std::make_shared<server::ClientRecord>();
  client->protocol = &kind;
  services.clients.add(client);
  SimulatedSession session(services, *client);

  const size_t piece_bytes = choice < 2 ? input.size() : choice / 2;
  std::string output;
  for (size_t begin = 0, end = 0; end < input.size();) {
    end = std::min(end + piece_bytes, input.size());
    begin += session.receive(input.substr(begin, end - begin), output);
  }
  return output;
}

}  // namespace oneseek::fuzz
