#include "client/cli/commands/overview.h"

#include <fmt/format.h>

#include <algorithm>

#include "client/address.h"
#include "client/cli/commands/info_fields.h"
#include "client/cli/io/terminal.h"
#include "client/cli/records/text.h"

namespace oneseek::cli {
namespace {

std::string with_thousands(uint64_t number) {
  std::string text = std::to_string(number);
  for (size_t at = text.size(); at > 3; at -= 3) text.insert(at - 3, ",");
  return text;
}

std::string hit_rate_in(const InfoFields& info) {
  const uint64_t hits = info.number("keyspace_hits");
  const uint64_t lookups = hits + info.number("keyspace_misses");
  if (lookups == 0) return "no lookups yet";
  return fmt::format("{:.1f}% of {} lookup{}",
                     100.0 * static_cast<double>(hits) / static_cast<double>(lookups),
                     with_thousands(lookups), lookups == 1 ? "" : "s");
}

std::string role_in(const InfoFields& info) {
  if (info.text("role") == "slave") {
    const client::Address primary{info.text("master_host"), info.text("master_port")};
    return "replica of " + escaped(primary.text());
  }
  const uint64_t replicas = info.number("connected_slaves");
  return replicas == 0 ? "primary" : "primary, with " + counted(replicas, "replica");
}

std::string_view health_in(const InfoFields& info) {
  if (info.text("role") == "master" &&
      info.number("min_slaves_good_slaves") < info.number("oneseek_min_replicas")) {
    return "writes are refused; too few replicas are in step";
  }
  if (info.text("oneseek_link_state") == "refusing")
    return "the primary has other data; see `oneseek replicate --status`";
  if (info.text("aof_last_write_status") == "err")
    return "writes are refused; the server's log says why";
  return info.text("master_link_status") == "down" ? "the link to the primary is down" : "ok";
}

}  // namespace

std::string overview_of(const storage::Stats& stats, const std::string& info_text) {
  std::string text;
  const auto add = [&](std::string_view name, std::string_view value) {
    text += fmt::format("{:<10}{}\n", name, value);
  };
  const auto in_use = std::ranges::count_if(stats.databases, &storage::DatabaseStats::keys);
  add("keys", fmt::format("about {}{}", with_thousands(stats.keys_estimate),
                          in_use > 1 ? fmt::format(", in {} databases", in_use) : ""));
  add("disk", shown_size(stats.disk_bytes));
  add("memory",
      fmt::format("{} ({} of recent writes, {} of indexes{})",
                  shown_size(stats.memory_bytes + stats.tables.index_bytes + stats.cache_bytes),
                  shown_size(stats.memory_bytes), shown_size(stats.tables.index_bytes),
                  stats.cache_bytes > 0 ? ", " + shown_size(stats.cache_bytes) + " of cache" : ""));
  if (info_text.empty()) return text;
  const InfoFields info(info_text);
  add("hit rate", hit_rate_in(info));
  add("role", role_in(info));
  add("health", health_in(info));
  return text;
}

}  // namespace oneseek::cli
