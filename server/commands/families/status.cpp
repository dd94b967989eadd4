#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include "server/commands/families/families.h"
#include "server/commands/role_info.h"

namespace oneseek::server::commands {
namespace {

void describe_server(InfoText& info, const Services& services) {
  const auto uptime = std::chrono::steady_clock::now() - services.started;
  info.section("server", "Server");
  info.field("redis_version", kRedisVersion);
  info.field("oneseek_version", version());
  info.field("redis_mode", "standalone");
  info.field("arch_bits", sizeof(void*) * 8);
  info.field("process_id", getpid());
  info.field("run_id", services.run_id);
  info.field("tcp_port", first_tcp_address(services.config.redis_listen).port);
  info.field("oneseek_native_port", first_tcp_address(services.config.listen).port);
  info.field("oneseek_databases", services.config.databases);
  info.field("uptime_in_seconds", uptime / std::chrono::seconds(1));
  info.field("uptime_in_days", uptime / std::chrono::days(1));

  info.section("clients", "Clients");
  info.field("connected_clients", services.clients.open());
  info.field("maxclients", services.config.max_connections);
  info.field("blocked_clients", services.clients.blocked());
}

void describe_resources(InfoText& info, const Services& services, const storage::Stats& stats) {
  const uint64_t used_bytes = stats.memory_bytes + stats.tables.index_bytes + stats.cache_bytes +
                              services.buffers.used_bytes();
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

/// The counts of INFO that /metrics has too, and that CONFIG RESETSTAT must therefore leave alone.
Activity::Totals running_totals(const Services& services, const storage::Stats& stats) {
  Activity::Totals totals{{"total_connections_received", services.clients.accepted()},
                          {"rejected_connections", services.clients.refused()},
                          {"total_commands_processed", 0},
                          {"total_error_replies", 0},
                          {"expired_keys", stats.expirations},
                          {"evicted_keys", stats.evictions}};
  for (const CommandTotals& total : services.requests.totals()) {
    totals["total_commands_processed"] += total.requests;
    totals["total_error_replies"] += total.errors;
  }
  return totals;
}

void describe_activity(InfoText& info, const Services& services, const storage::Stats& stats) {
  const Activity& activity = services.activity;
  const Activity::Figures<uint64_t> figures = activity.figures();
  info.section("stats", "Stats");
  for (const auto& [name, count] : activity.since_reset(running_totals(services, stats))) {
    info.field(name, count);
  }
  info.field("total_net_input_bytes", figures.input_bytes);
  info.field("total_net_output_bytes", figures.output_bytes);
  info.field("keyspace_hits", figures.hits);
  info.field("keyspace_misses", figures.misses);
  info.field("pubsub_channels", services.topics.count(pubsub::kChannel));
  info.field("pubsub_patterns", services.topics.count(pubsub::kPattern));
  info.field("pubsubshard_channels", services.topics.count(pubsub::kShardChannel));

  info.section("commandstats", "Commandstats", false);
  for (const Command& command : command_table()) {
    const auto& [calls, time_ns, rejected, failed] = figures.commands[id_of(&command)];
    if (calls + rejected == 0) continue;
    const double us_per_call =
        calls == 0 ? 0 : static_cast<double>(time_ns) / 1e3 / static_cast<double>(calls);
    info.field(
        fmt::format("cmdstat_{}", command.name),
        fmt::format("calls={},usec={},usec_per_call={:.2f},rejected_calls={},failed_calls={}",
                    calls, time_ns / 1000, us_per_call, rejected, failed));
  }

  info.section("errorstats", "Errorstats");
  for (const auto& [kind, count] : activity.errors()) {
    info.field("errorstat_" + kind, fmt::format("count={}", count));
  }
}

void describe_data(InfoText& info, const ClientState& client, const Status& status,
                   const replication::Standing& standing) {
  const storage::Stats& stats = status.stats;
  info.section("persistence", "Persistence");
  info.field("loading", 0);
  info.field("aof_enabled", client.engine != nullptr ? 1 : 0);
  info.field("aof_last_write_status", status.healthy ? "ok" : "err");
  info.field("oneseek_disk_bytes", stats.disk_bytes);
  info.field("oneseek_backlog_bytes", stats.backlog_bytes);
  info.field("oneseek_flushes", stats.flushes);
  info.field("oneseek_merges", stats.merges);

  describe_role(info, client.services.config, standing);

  info.section("cluster", "Cluster");
  info.field("cluster_enabled", 0);

  info.section("keyspace", "Keyspace");
  for (const auto& [database, keys, expiring_keys, mean_ttl_ms] : stats.databases) {
    if (keys == 0) continue;
    info.field(fmt::format("db{}", database),
               fmt::format("keys={},expires={},avg_ttl={}", keys, expiring_keys, mean_ttl_ms));
  }
}

Result<> config_resetstat(Call& call) {
  Services& services = call.client.services;
  services.activity.reset(running_totals(services, call.status->stats));
  call.reply.ok();
  return {};
}

Result<> info(Call& call) {
  const auto standing = replication::Standing::read(*call.reader, call.client.services);
  ONESEEK_TRY(standing);
  InfoText text(call.words.subspan(1));
  describe_server(text, call.client.services);
  describe_resources(text, call.client.services, call.status->stats);
  describe_activity(text, call.client.services, call.status->stats);
  describe_data(text, call.client, *call.status, *standing);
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
      {"info",             -1, kBrief | kStats, kNoKeys, info},
      {"config|resetstat",  2, kBrief | kStats, kNoKeys, config_resetstat},
      {"time",              1, 0,               kNoKeys, time},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
