#include "server/daemon.h"

#include <fmt/format.h>

#include <algorithm>
#include <asio/io_context.hpp>
#include <asio/signal_set.hpp>
#include <csignal>
#include <list>
#include <mutex>

#include "server/disk/cache_sizer.h"
#include "server/log.h"
#include "server/metrics/http_protocol.h"
#include "server/native/native_protocol.h"
#include "server/network/binding.h"
#include "server/network/network_thread.h"
#include "server/process.h"
#include "server/redis/redis_protocol.h"
#include "server/replication/follower.h"
#include "storage/store/manifest.h"
#include "storage/system/invariant.h"

namespace oneseek::server {
namespace {

/// Lowers the limit on connections until they leave descriptors for everything else. The store
/// needs up to two for each table, and gets a quarter of them all, or 4,096.
Result<> fit_connections_to_descriptors(Config& config) {
  const size_t descriptors = raise_descriptor_limit();
  const size_t reserved = std::clamp<size_t>(descriptors / 4, 32, 4096) + 2 * kMaxSideConnections +
                          5 * config.threads + 16;
  if (descriptors <= reserved) {
    return fail(ErrorCode::unavailable,
                fmt::format("the limit of {} open files leaves none for clients; raise it with "
                            "ulimit -n or LimitNOFILE",
                            descriptors));
  }
  if (config.max_connections > descriptors - reserved) {
    config.max_connections = descriptors - reserved;
    log_warning(
        fmt::format("the limit of {} open files allows {} connections; for more, raise it "
                    "with ulimit -n or LimitNOFILE",
                    descriptors, config.max_connections));
  }
  return {};
}

/// A request may be held twice, and the store needs address space too. So under a limit on that,
/// clients' buffers get a quarter of it.
void fit_buffers_to_address_space(Config& config) {
  const std::optional<size_t> limit_bytes = address_space_limit_bytes();
  if (!limit_bytes || config.client_memory_bytes <= *limit_bytes / 4) return;
  config.client_memory_bytes = *limit_bytes / 4;
  log_warning(fmt::format("the limit of {} MiB of address space lowers --client-memory to {} MiB",
                          *limit_bytes >> 20, config.client_memory_bytes >> 20));
}

/// The main thread: it accepts connections, hands them to the network threads in turn, and takes
/// the signals.
class Daemon {
 public:
  explicit Daemon(Config config) : config_(std::move(config)) {}

  Result<> run() {
    // A signal that comes during recovery waits for the context to run.
    await_signal();
    ONESEEK_TRY(open_ports());
    auto data = open_data(config_, cache_, [this] { notify_settled(); });
    ONESEEK_TRY(data);
    data_ = std::move(*data);
    services_.reset(new Services{config_, *data_});
    ONESEEK_TRY(sizer_.emplace(config_, *data_, cache_).start());
    if (const Result<storage::Engine*> engine = data_->engine()) {
      ONESEEK_TRY(follower_.emplace(*services_, **engine).start());
    }

    start_serving();
    context_.run();
    stop_serving();

    ONESEEK_TRY(data_->close());
    log_info("stopped");
    return {};
  }

 private:
  struct OpenPort {
    Port port;
    std::list<Listener> listeners;
  };

  Result<> open_ports() {
    if (!config_.tls_cert_file.empty()) ONESEEK_TRY(tls_.emplace(config_).load());
    const TlsContext* tls = tls_ ? &*tls_ : nullptr;
    ONESEEK_TRY(open_port("--listen", config_.listen, {native_protocol(), tls, true, clients_}));
    ONESEEK_TRY(open_port("--redis-listen", config_.redis_listen, {redis_, tls, true, clients_}));
    return open_port("--metrics-listen", config_.metrics_listen,
                     {metrics_protocol(), nullptr, false, scrapers_});
  }

  Result<> open_port(std::string_view flag, std::vector<Address>& addresses, const Port& port) {
    const bool may_be_public =
        config_.no_auth || !config_.password.empty() || !config_.tls_ca_file.empty();
    auto listeners = bind_addresses(context_, addresses, flag, may_be_public);
    ONESEEK_TRY(listeners);
    ports_.push_back({port, std::move(*listeners)});
    return {};
  }

  void start_serving() {
    workers_.emplace();
    const bool has_store = config_.snapshot_file.empty();
    workers_->read_path = choose_read_path(has_store ? storage::manifest_path(config_.folder)
                                                     : config_.snapshot_file);
    {
      const std::lock_guard lock(threads_mutex_);
      for (unsigned i = 0; i < config_.threads; ++i) {
        threads_.push_back(std::make_unique<NetworkThread>(*services_, *workers_));
      }
    }
    for (OpenPort& open : ports_) {
      for (Listener& listener : open.listeners) start_accepting(listener, open.port);
    }
    log_info(fmt::format("oneseekd {} is ready", version()));
    notify_service_manager("READY=1");
  }

  void start_accepting(Listener& listener, const Port& port) {
    listener.start(
        [this, &port] { return !port.seats.full() || (port.serves_data && !refused_.full()); },
        [this, &port](AcceptedSocket socket) { admit({&port, &port.seats, std::move(socket)}); });
    log_info(fmt::format("listening on {} ({}{})", describe(listener.endpoint()),
                         port.protocol.name, port.tls != nullptr ? ", TLS" : ""));
  }

  void admit(Arrival arrival) {
    if (arrival.seats->full()) {
      services_->clients.count_refusal();
      arrival.seats = &refused_;
    }
    ++arrival.seats->taken;
    // Scrapes take no turn, or they could leave all the clients on the same threads.
    if (arrival.port->serves_data) next_thread_ = (next_thread_ + 1) % threads_.size();
    threads_[next_thread_]->adopt(std::move(arrival));
  }

  void notify_settled() {
    const std::lock_guard lock(threads_mutex_);
    for (const auto& thread : threads_) thread->notify_settled();
    if (!threads_.empty()) services_->feeds.notify_settled();
  }

  void await_signal() {
    signals_.async_wait([this](const asio::error_code& error, int signal) {
      if (error) return;
      await_signal();
      on_signal(signal);
    });
  }

  void on_signal(int signal) {
    if (signal != SIGHUP) return context_.stop();
    workers_->lengthy.post([this] {
      if (const Result<> loaded = data_->reload(); !loaded) {
        log_error(loaded.error().message + "; still serving the old snapshot");
      }
      if (!tls_) return;
      if (const Result<> loaded = tls_->load()) {
        log_info("loaded the TLS files again");
      } else {
        log_error(loaded.error().message + "; still using the old TLS files");
      }
    });
  }

  void stop_serving() {
    notify_service_manager("STOPPING=1");
    data_->abandon_long_work();
    services_->stopping = true;
    for (OpenPort& open : ports_) {
      for (Listener& listener : open.listeners) listener.close();
    }
    for (const auto& thread : threads_) thread->begin_shutdown();
    log_info("shutting down");
    for (const auto& thread : threads_) thread->join();
    follower_.reset();
    workers_.reset();
    sizer_.reset();
    std::vector<std::unique_ptr<NetworkThread>> ended;
    const std::lock_guard lock(threads_mutex_);
    ended.swap(threads_);
  }

  Config config_;
  const ProtocolKind redis_ = redis_protocol();
  asio::io_context context_{1};
  asio::signal_set signals_{context_, SIGTERM, SIGINT, SIGHUP};
  std::optional<TlsContext> tls_;
  Seats clients_{config_.max_connections};
  Seats scrapers_{kMaxSideConnections};
  Seats refused_{kMaxSideConnections};
  std::list<OpenPort> ports_;

  /// Only the main thread changes `threads_`. The engine calls from others, as long as it is open.
  std::mutex threads_mutex_;
  std::vector<std::unique_ptr<NetworkThread>> threads_;
  size_t next_thread_ = 0;

  storage::RecordCache cache_{largest_cache_bytes(config_)};
  std::unique_ptr<Data> data_;
  std::optional<CacheSizer> sizer_;
  std::unique_ptr<Services> services_;
  std::optional<replication::Follower> follower_;
  std::optional<Workers> workers_;
};

}  // namespace

Result<> run_daemon(Config config) {
  ONESEEK_TRY(fit_connections_to_descriptors(config));
  fit_buffers_to_address_space(config);
  return Daemon(std::move(config)).run();
}

}  // namespace oneseek::server
