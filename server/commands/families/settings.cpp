#include <fmt/format.h>

#include <algorithm>

#include "server/commands/families/families.h"
#include "storage/base/glob.h"

namespace oneseek::server::commands {
namespace {

using Setting = std::pair<std::string_view, std::string>;

constexpr std::string_view kSlowThreshold = "slowlog-log-slower-than";
constexpr std::string_view kSlowEntries = "slowlog-max-len";

/// The settings of Redis that have a true value here.
std::vector<Setting> redis_settings(const Services& services) {
  const Config& config = services.config;
  const Address address = first_tcp_address(config.redis_listen);
  return {
      {"appendfsync", config.sync == storage::SyncMode::always ? "always" : "everysec"},
      {"appendonly", config.snapshot_file.empty() ? "yes" : "no"},
      {"bind", address.host},
      {"cluster-enabled", "no"},
      {"databases", std::to_string(config.databases)},
      {"latency-monitor-threshold", "0"},
      {"maxclients", std::to_string(config.max_connections)},
      {"maxmemory", "0"},
      {"maxmemory-policy", "noeviction"},
      {"min-replicas-to-write", std::to_string(config.min_replicas)},
      {"notify-keyspace-events", ""},
      {"port", std::to_string(address.port)},
      {"proto-max-bulk-len", std::to_string(storage::kMaxValueBytes)},
      {"repl-backlog-size", std::to_string(config.backlog_bytes)},
      {"replica-priority", std::to_string(config.replica_priority)},
      {"save", ""},
      {kSlowThreshold, std::to_string(services.slow_log.threshold_us())},
      {kSlowEntries, std::to_string(services.slow_log.capacity())},
      {"timeout", "0"},
  };
}

Result<> config_get(Call& call) {
  std::vector<Setting> unmatched = redis_settings(call.client.services);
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

tl::unexpected<Error> cannot_set(std::string_view name, std::string_view why) {
  return refuse(
      fmt::format("CONFIG SET failed (possibly related to argument '{}') - {}", name, why));
}

Result<int64_t> number_for(std::string_view name, std::string_view value, int64_t least,
                           int64_t most) {
  const auto number = storage::parse_integer(value);
  if (!number) return cannot_set(name, "argument couldn't be parsed into an integer");
  if (*number >= least && *number <= most) return *number;
  return cannot_set(name, fmt::format("argument must be between {} and {} inclusive", least, most));
}

/// Accepts a setting that cannot change, if it has that value already.
Result<> check_unchanged(const Services& services, std::string_view name, std::string_view value) {
  for (const auto& [known, current] : redis_settings(services)) {
    if (!spells(name, known)) continue;
    if (spells(value, current)) return {};
    return cannot_set(known, known == "notify-keyspace-events"
                                 ? "oneseek has no key notifications"
                                 : "oneseekd takes its settings at its start; see oneseekd --help");
  }
  return refuse("Unknown option or number of arguments for CONFIG SET - '" + excerpt(name) + "'");
}

Result<> config_set(Call& call) {
  if (call.words.size() % 2 != 0) return syntax_error();
  std::optional<Result<int64_t>> threshold_us;
  std::optional<Result<int64_t>> entries;
  for (size_t at = 2; at < call.words.size(); at += 2) {
    const std::string_view value = call.words[at + 1];
    if (spells(call.words[at], kSlowThreshold)) {
      ONESEEK_TRY(threshold_us.emplace(number_for(kSlowThreshold, value, -1, INT64_MAX)));
    } else if (spells(call.words[at], kSlowEntries)) {
      ONESEEK_TRY(entries.emplace(number_for(kSlowEntries, value, 0, SlowLog::kMostEntries)));
    } else {
      ONESEEK_TRY(check_unchanged(call.client.services, call.words[at], value));
    }
  }
  if (threshold_us) call.client.services.slow_log.set_threshold_us(**threshold_us);
  if (entries) call.client.services.slow_log.set_capacity(**entries);
  call.reply.ok();
  return {};
}

/// Sentinel sends it so that a new role outlives a restart, as the store sees to already.
Result<> config_rewrite(Call& call) {
  const SlowLog& slow_log = call.client.services.slow_log;
  const SlowLog at_start;
  if (slow_log.threshold_us() != at_start.threshold_us() ||
      slow_log.capacity() != at_start.capacity()) {
    return refuse("a restart keeps the role, but not the slow log's settings");
  }
  call.reply.ok();
  return {};
}

}  // namespace

Family setting_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"config",         -2, kContainer | kNoScript, kNoKeys, help},
      {"config|get",     -3, kBrief,                 kNoKeys, config_get},
      {"config|set",     -4, kBrief,                 kNoKeys, config_set},
      {"config|rewrite",  2, 0,                      kNoKeys, config_rewrite},
      {"config|help",     2, 0,                      kNoKeys, help},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
