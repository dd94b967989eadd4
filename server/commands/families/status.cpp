#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>

#include "server/commands/families/families.h"
#include "storage/base/glob.h"

namespace oneseek::server::commands {
namespace {

using Setting = std::pair<std::string_view, std::string>;

/// Of the addresses of --redis-listen, the first that has a port.
Address first_tcp_address(const Config& config) {
  const auto found = std::ranges::find_if_not(config.redis_listen, &Address::is_unix);
  return found != config.redis_listen.end() ? *found : Address{};
}

/// The settings of Redis that have a true value here.
std::vector<Setting> redis_settings(const Config& config) {
  const Address address = first_tcp_address(config);
  return {
      {"appendfsync", config.sync == storage::SyncMode::always ? "always" : "everysec"},
      {"appendonly", config.snapshot_file.empty() ? "yes" : "no"},
      {"bind", address.host},
      {"cluster-enabled", "no"},
      {"databases", std::to_string(config.databases)},
      {"maxclients", std::to_string(config.max_connections)},
      {"maxmemory", "0"},
      {"maxmemory-policy", "noeviction"},
      {"notify-keyspace-events", ""},
      {"port", std::to_string(address.port)},
      {"proto-max-bulk-len", std::to_string(storage::kMaxValueBytes)},
      {"save", ""},
      {"timeout", "0"},
  };
}

/// The text of INFO, without the sections that were not asked for.
class InfoText {
 public:
  explicit InfoText(Words wanted) : wanted_(wanted) {}

  /// `name` is in lower case.
  void section(std::string_view name, std::string_view title) {
    showing_ = wanted_.empty();
    for (const std::string_view word : wanted_) {
      showing_ |= spells(word, name) || spells(word, "all") || spells(word, "everything") ||
                  spells(word, "default");
    }
    if (showing_) text_ += fmt::format("{}# {}\r\n", text_.empty() ? "" : "\r\n", title);
  }

  template <typename Value>
  void field(std::string_view name, const Value& value) {
    if (showing_) text_ += fmt::format("{}:{}\r\n", name, value);
  }

  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  Words wanted_;
  bool showing_ = false;
  std::string text_;
};

void describe_server(InfoText& info, const Services& services) {
  const auto uptime = std::chrono::steady_clock::now() - services.started;
  info.section("server", "Server");
  info.field("redis_version", kRedisVersion);
  info.field("oneseek_version", version());
  info.field("redis_mode", "standalone");
  info.field("arch_bits", sizeof(void*) * 8);
  info.field("process_id", getpid());
  info.field("tcp_port", first_tcp_address(services.config).port);
  info.field("uptime_in_seconds", uptime / std::chrono::seconds(1));
  info.field("uptime_in_days", uptime / std::chrono::days(1));

  info.section("clients", "Clients");
  info.field("connected_clients", services.clients.open());
  info.field("maxclients", services.config.max_connections);
  info.field("blocked_clients", 0);
}

void describe_resources(InfoText& info, const Services& services, const storage::Stats& stats) {
  const uint64_t used_bytes =
      stats.memory_bytes + stats.tables.index_bytes + services.buffers.used_bytes();
  info.section("memory", "Memory");
  info.field("used_memory", used_bytes);
  info.field("used_memory_human", fmt::format("{:.2f}M", static_cast<double>(used_bytes) / 0x1p20));
  info.field("maxmemory", 0);
  info.field("maxmemory_policy", "noeviction");

  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  const auto seconds = [](timeval span) {
    return fmt::format("{}.{:06}", span.tv_sec, span.tv_usec);
  };
  info.section("cpu", "CPU");
  info.field("used_cpu_sys", seconds(usage.ru_stime));
  info.field("used_cpu_user", seconds(usage.ru_utime));
}

void describe_requests(InfoText& info, const Services& services) {
  const std::vector<CommandTotals> totals = services.requests.totals();
  uint64_t requests = 0;
  uint64_t errors = 0;
  for (const CommandTotals& total : totals) {
    requests += total.requests;
    errors += total.errors;
  }
  info.section("stats", "Stats");
  info.field("total_connections_received", services.clients.accepted());
  info.field("rejected_connections", services.clients.refused());
  info.field("total_commands_processed", requests);
  info.field("pubsub_channels", services.topics.count(pubsub::kChannel));
  info.field("pubsub_patterns", services.topics.count(pubsub::kPattern));
  info.field("pubsubshard_channels", services.topics.count(pubsub::kShardChannel));
  info.field("total_error_replies", errors);
}

void describe_data(InfoText& info, const ClientState& client, const Status& status) {
  const storage::Stats& stats = status.stats;
  info.section("persistence", "Persistence");
  info.field("loading", 0);
  info.field("aof_enabled", client.engine != nullptr ? 1 : 0);
  info.field("aof_last_write_status", status.healthy ? "ok" : "err");
  info.field("oneseek_disk_bytes", stats.disk_bytes);
  info.field("oneseek_flushes", stats.flushes);
  info.field("oneseek_merges", stats.merges);

  info.section("replication", "Replication");
  info.field("role", "master");
  info.field("connected_slaves", 0);

  info.section("cluster", "Cluster");
  info.field("cluster_enabled", 0);

  info.section("keyspace", "Keyspace");
  for (const auto& [database, keys, expiring_keys] : stats.databases) {
    if (keys == 0) continue;
    info.field(fmt::format("db{}", database),
               fmt::format("keys={},expires={},avg_ttl=0", keys, expiring_keys));
  }
}

Result<> config_get(Call& call) {
  std::vector<Setting> unmatched = redis_settings(call.client.services.config);
  std::vector<Setting> matched;
  for (const std::string_view word : call.words.subspan(2)) {
    ONESEEK_TRY(check_pattern(word));
    std::string pattern(word);
    std::ranges::transform(pattern, pattern.begin(), to_lower);
    std::erase_if(unmatched, [&](const Setting& setting) {
      if (!storage::glob_matches(pattern, setting.first)) return false;
      // Clients look a setting up in the reply by the spelling that they asked for.
      matched.emplace_back(pattern == setting.first ? word : setting.first, setting.second);
      return true;
    });
  }
  call.reply.map(matched.size());
  for (const auto& [name, value] : matched) call.reply.bulks({name, value});
  return {};
}

Result<> info(Call& call) {
  InfoText text(call.words.subspan(1));
  describe_server(text, call.client.services);
  describe_resources(text, call.client.services, call.status->stats);
  describe_requests(text, call.client.services);
  describe_data(text, call.client, *call.status);
  call.reply.verbatim("txt", text.text());
  return {};
}

Result<> time(Call& call) {
  constexpr int64_t kMicrosecondsPerSecond = 1'000'000;
  const int64_t now_us =
      std::chrono::system_clock::now().time_since_epoch() / std::chrono::microseconds(1);
  call.reply.array(2);
  call.reply.bulk(std::to_string(now_us / kMicrosecondsPerSecond));
  call.reply.bulk(std::to_string(now_us % kMicrosecondsPerSecond));
  return {};
}

}  // namespace

Family status_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"config",      -2, kContainer,      kNoKeys, help},
      {"config|get",  -3, kBrief,          kNoKeys, config_get},
      {"config|help",  2, 0,               kNoKeys, help},
      {"info",        -1, kBrief | kStats, kNoKeys, info},
      {"time",         1, 0,               kNoKeys, time},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
