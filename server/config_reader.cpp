#include "server/config_reader.h"

#include <fmt/format.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <map>
#include <sstream>

#include "server/limits.h"
#include "server/log.h"
#include "server/process.h"
#include "server/small_file.h"
#include "storage/system/invariant.h"

namespace oneseek::server {
namespace {

using Text = const std::string&;

tl::unexpected<Error> bad_setting(std::string message) {
  return fail(ErrorCode::invalid_argument, std::move(message));
}

template <typename Number>
Result<> parse_count(std::string_view text, Number least, Number most, Number& out) {
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, out);
  if (error == std::errc() && stop == end && out >= least && out <= most) return {};
  return bad_setting(fmt::format("give a whole number from {} to {}", least, most));
}

Result<> parse_size(Text text, size_t least_bytes, size_t& out) {
  const size_t digits = std::min(text.find_first_not_of("0123456789."), text.size());
  const std::string unit = CLI::detail::to_lower(CLI::detail::trim_copy(text.substr(digits)));
  double number = 0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + digits, number);
  const size_t power = unit.empty() ? 0 : std::string_view("bkmgt").find(unit[0]);
  const bool known_unit =
      power == 0 ? unit.size() <= 1
                 : power != std::string_view::npos &&
                       (unit.size() == 1 || unit.substr(1) == "b" || unit.substr(1) == "ib");
  if (error != std::errc() || stop != text.data() + digits || !known_unit) {
    return bad_setting("give a size such as 512KiB, 128MiB or 2GiB");
  }
  const double bytes = number * static_cast<double>(uint64_t{1} << (10 * power));
  if (bytes < static_cast<double>(least_bytes) || bytes > 0x1p44) {
    return bad_setting(fmt::format("give a size from {}KiB to 16TiB", least_bytes >> 10));
  }
  out = static_cast<size_t>(bytes);
  return {};
}

Result<> parse_duration(Text text, std::chrono::milliseconds& out) {
  const std::map<std::string_view, double> unit_ms{
      {"ms", 1}, {"", 1e3}, {"s", 1e3}, {"m", 60e3}, {"h", 3600e3}};
  double number = 0;
  const char* const end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, number);
  const auto unit = unit_ms.find({stop, end});
  const double ms = error == std::errc() && unit != unit_ms.end() ? number * unit->second : 0;
  if (!(ms >= 1 && ms <= 24 * unit_ms.at("h"))) {
    return bad_setting("give a duration from 1ms to 24h, such as 500ms, 5s or 2m");
  }
  out = std::chrono::milliseconds(static_cast<int64_t>(ms));
  return {};
}

Result<> parse_listen(Text text, std::vector<Address>& out) {
  return parse_addresses(text).map([&](const std::vector<Address>& parsed) { out = parsed; });
}

Result<> parse_optional_listen(Text text, std::vector<Address>& out) {
  return text == "off" ? Result<>() : parse_listen(text, out);
}

Result<> parse_switch(Text text, bool& out) {
  const std::string word = CLI::detail::to_lower(text);
  out = word == "true" || word == "yes" || word == "on" || word == "1";
  if (out || word == "false" || word == "no" || word == "off" || word == "0") return {};
  return bad_setting("give true or false");
}

Result<> parse_path(Text text, std::string& out) {
  out = text;
  return text.empty() ? bad_setting("give a path") : Result<>();
}

Result<> set_password(Config& config, std::string visible, std::string exact) {
  if (visible.empty() || visible.size() > kMaxPasswordBytes) {
    return bad_setting(fmt::format("a password must have 1 to {} bytes", kMaxPasswordBytes));
  }
  config.visible_password = std::move(visible);
  config.password = std::move(exact);
  return {};
}

Result<> read_password_variable(Config& config, Text text) {
  const std::string visible = visible_part(text);
  return set_password(config, visible.empty() ? text : visible, text);
}

Result<> read_password_file(Config& config, Text path) {
  return read_small_file(path).and_then([&](Text contents) {
    return set_password(config, visible_part(contents), without_line_ends(contents));
  });
}

/// `whose` is the owner of the port, for an error.
Result<> parse_redis_port(Text text, std::string_view whose, std::optional<Address>& out) {
  if (text == "none") return {};
  const auto addresses = parse_addresses(text);
  if (!addresses || addresses->size() != 1 || addresses->front().port == 0) {
    return bad_setting(
        fmt::format("give the HOST:PORT of {} Redis port, such as 10.0.0.5:6379", whose));
  }
  out = addresses->front();
  return {};
}

Result<> read_primary_password_file(Config& config, Text path) {
  return read_small_file(path).and_then([&](Text contents) {
    config.primary_password = visible_part(contents);
    return config.primary_password.empty() ? bad_setting("the file is empty") : Result<>();
  });
}

constexpr const char* kAddressList = "ADDRESSES";

struct Setting {
  const char* name;
  const char* value_name;  ///< Null for a switch.
  const char* help;
  Result<> (*apply)(Config&, Text);
};

constexpr Setting kSettings[]{
    {"dir", "DIR", "The store, which is created if absent [./data]",
     [](Config& config, Text text) { return parse_path(text, config.folder); }},
    {"snapshot", "FILE", "Serve this file read-only, with no store; SIGHUP loads it again",
     [](Config& config, Text text) { return parse_path(text, config.snapshot_file); }},
    {"listen", kAddressList, "The native protocol; port 0 picks a free one [127.0.0.1:7433]",
     [](Config& config, Text text) { return parse_listen(text, config.listen); }},
    {"redis-listen", kAddressList, "The Redis protocol [off]",
     [](Config& config, Text text) { return parse_optional_listen(text, config.redis_listen); }},
    {"metrics-listen", kAddressList, "/metrics and /healthz [off]",
     [](Config& config, Text text) { return parse_optional_listen(text, config.metrics_listen); }},
    {"sync", "MODE", "always, or everysec, which may lose a second to a power cut [always]",
     [](Config& config, Text text) {
       config.sync = text == "always" ? storage::SyncMode::always : storage::SyncMode::everysec;
       return text == "always" || text == "everysec" ? Result<>()
                                                     : bad_setting("give always or everysec");
     }},
    {"memory", "SIZE", "The budget for memory tables and merges [128MiB]",
     [](Config& config, Text text) {
       return parse_size(text, storage::kMinMemoryBytes, config.memory_bytes);
     }},
    {"cache", "SIZE",
     "Memory for hot records once the data outgrows memory: auto, or 0 for none [auto]",
     [](Config& config, Text text) {
       config.cache_bytes.reset();
       if (text == "auto") return Result<>();
       return parse_size(text, 0, config.cache_bytes.emplace()).map_error([](Error error) {
         error.message += ", or auto";
         return error;
       });
     }},
    {"compression", "MODE", "auto compresses small values where that pays; or off [auto]",
     [](Config& config, Text text) {
       config.compresses = text == "auto";
       return text == "auto" || text == "off" ? Result<>() : bad_setting("give auto or off");
     }},
    {"databases", "N", "Numbered databases, from 0 [16]",
     [](Config& config, Text text) {
       return parse_count<size_t>(text, 1, storage::kMaxDatabases, config.databases);
     }},
    {"no-scripts", nullptr, "Refuse EVAL and the other commands for Lua scripts",
     [](Config& config, Text text) { return parse_switch(text, config.no_scripts); }},
    {"script-timeout", "DURATION", "A script that runs longer is stopped and undone [5s]",
     [](Config& config, Text text) { return parse_duration(text, config.script_timeout); }},
    {"max-disk", "SIZE", "The most disk that the store may take, without named snapshots [none]",
     [](Config& config, Text text) {
       if (text == "none") return Result<>();
       return parse_size(text, storage::kMinDiskBytes, config.max_disk_bytes.emplace());
     }},
    {"when-full", "MODE", "At --max-disk: refuse writes, or evict the least read keys [refuse]",
     [](Config& config, Text text) {
       config.when_full = text == "evict" ? storage::WhenFull::evict : storage::WhenFull::refuse;
       return text == "refuse" || text == "evict" ? Result<>()
                                                  : bad_setting("give refuse or evict");
     }},
    {"threads", "N", "Network threads [the usable cores]",
     [](Config& config, Text text) { return parse_count(text, 1U, 1024U, config.threads); }},
    {"max-connections", "N", "Clients at a time, over both protocols [10000]",
     [](Config& config, Text text) {
       return parse_count<size_t>(text, 1, 1'000'000, config.max_connections);
     }},
    {"client-memory", "SIZE", "The budget for all clients' requests and replies [1GiB]",
     [](Config& config, Text text) {
       return parse_size(text, size_t{4} << 20, config.client_memory_bytes);
     }},
    {"password-file", "FILE", "Clients must give this password; ONESEEK_PASSWORD works too",
     read_password_file},
    {"no-auth", nullptr, "Listen beyond loopback with no password or client certificates",
     [](Config& config, Text text) { return parse_switch(text, config.no_auth); }},
    {"tls-cert", "FILE", "Turn TLS on for both protocols, with this certificate chain",
     [](Config& config, Text text) { return parse_path(text, config.tls_cert_file); }},
    {"tls-key", "FILE", "The certificate's key",
     [](Config& config, Text text) { return parse_path(text, config.tls_key_file); }},
    {"tls-key-password-file", "FILE", "Holds the key's passphrase, if it has one",
     [](Config& config, Text text) { return parse_path(text, config.tls_key_password_file); }},
    {"tls-ca", "FILE", "Clients need a certificate from this authority",
     [](Config& config, Text text) { return parse_path(text, config.tls_ca_file); }},
    {"replica-of", "HOST:PORT",
     "Follow this oneseek, Redis or Valkey; its data replaces the store's [none]",
     [](Config& config, Text text) {
       return parse_redis_port(text, "the primary's", config.replica_of);
     }},
    {"primary-password-file", "FILE", "The password to give the primary [the daemon's own]",
     read_primary_password_file},
    {"primary-user", "NAME", "The user to sign in to the primary as [default]",
     [](Config& config, Text text) {
       config.primary_user = text == "default" ? "" : text;
       return Result<>();
     }},
    {"primary-tls", nullptr,
     "Use TLS to the primary, and trust the system's authorities [as the daemon does]",
     [](Config& config, Text text) { return parse_switch(text, config.primary_tls.emplace()); }},
    {"primary-tls-ca", "FILE", "Use TLS to the primary, and trust this authority",
     [](Config& config, Text text) { return parse_path(text, config.primary_tls_ca_file); }},
    {"primary-tls-cert", "FILE", "Use TLS to the primary, and present this certificate chain",
     [](Config& config, Text text) { return parse_path(text, config.primary_tls_cert_file); }},
    {"primary-tls-key", "FILE", "That certificate's key",
     [](Config& config, Text text) { return parse_path(text, config.primary_tls_key_file); }},
    {"min-replicas", "K", "Acknowledge a write only once K replicas have it on disk [0]",
     [](Config& config, Text text) {
       return parse_count<size_t>(text, 0, 100, config.min_replicas);
     }},
    {"backlog", "SIZE", "The log that is kept for replicas that fall behind [1GiB]",
     [](Config& config, Text text) { return parse_size(text, 0, config.backlog_bytes); }},
    {"announce", "HOST:PORT", "Where Sentinel should reach this replica [its Redis port]",
     [](Config& config, Text text) {
       return parse_redis_port(text, "this daemon's", config.announce);
     }},
    {"replica-priority", "N", "Sentinel promotes the lowest first, and never 0 [100]",
     [](Config& config, Text text) {
       return parse_count(text, 0U, 1'000'000U, config.replica_priority);
     }},
    {"config", "FILE", "Read lines of NAME = VALUE, with the names of these flags",
     [](Config& config, Text text) { return parse_path(text, config.config_file); }},
    {"log-level", "LEVEL", "debug, info, warning, error or off [info]",
     [](Config& config, Text text) {
       config.log_level = text;
       return is_log_level(text) ? Result<>()
                                 : bad_setting("give debug, info, warning, error or off");
     }},
};

struct Choice {
  std::string value;
  std::string source;                   ///< For an error message.
  std::vector<std::string> overridden;  ///< What the same source gave before `value`.
};
/// By the setting's name. The sources are read from the strongest on, and the first to speak wins.
/// CLI11 could merge them, but it ranks the file above the environment.
using Choices = std::map<std::string, Choice>;

/// False if help or the version was printed.
Result<bool> read_flags(int argc, const char* const* argv, Choices& choices) {
  CLI::App app("oneseekd: a persistent key-value daemon", "oneseekd");
  app.set_version_flag("--version", fmt::format("oneseekd {}", version()));
  app.footer(
      "ADDRESSES is HOST:PORT or unix:PATH, or several of them with commas.\n"
      "Each flag is also an environment variable, such as ONESEEK_REDIS_LISTEN.\n"
      "A flag beats the environment, which beats the config file.");
  for (const Setting& setting : kSettings) {
    const std::string flag = std::string("--") + setting.name;
    const std::string help = setting.help;
    CLI::Option* option = setting.value_name == nullptr
                              ? app.add_flag(flag, help)
                              : app.add_option(flag, help)->type_name(setting.value_name);
    option->take_last();
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    app.exit(request);
    return false;
  } catch (const CLI::Error& error) {
    return bad_setting(fmt::format("{}; see oneseekd --help", error.what()));
  }
  for (const Setting& setting : kSettings) {
    const std::string flag = std::string("--") + setting.name;
    const auto& values = app.get_option(flag)->results();
    if (values.empty()) continue;
    choices[setting.name] = {
        values.back(), flag + " " + values.back(), {values.begin(), values.end() - 1}};
  }
  return true;
}

/// An empty variable counts as unset, as Compose files leave them.
std::optional<std::string> variable(Text name) {
  const char* value = std::getenv(name.c_str());
  return value != nullptr && *value != '\0' ? std::optional<std::string>(value) : std::nullopt;
}

void read_environment(Choices& choices) {
  for (const Setting& setting : kSettings) {
    std::string name = std::string("ONESEEK_") + setting.name;
    for (char& letter : name) letter = letter == '-' ? '_' : static_cast<char>(toupper(letter));
    if (const auto value = variable(name)) {
      choices.try_emplace(setting.name, Choice{*value, name + "=" + *value});
    }
  }
}

/// What follows the `=` of a line, without its quotes or comment. Nothing if the quotes are amiss.
std::optional<std::string> config_value(Text text) {
  const std::string value = CLI::detail::trim_copy(text);
  if (!value.starts_with('"') && !value.starts_with('\'')) {
    return CLI::detail::trim_copy(text.substr(0, std::min(text.find(" #"), text.find("\t#"))));
  }
  const size_t end = value.find(value[0], 1);
  if (end == std::string::npos) return std::nullopt;
  const std::string rest = CLI::detail::trim_copy(value.substr(end + 1));
  if (!rest.empty() && !rest.starts_with('#')) return std::nullopt;
  return value.substr(1, end - 1);
}

/// Not by CLI11, whose reader cuts a path at any `#`, even in quotes, and skips short lines.
Result<> read_config_file(Text path, Choices& choices) {
  const Result<std::string> contents = read_small_file(path);
  if (!contents) return bad_setting(fmt::format("--config {}: {}", path, contents.error().message));
  Choices found;
  std::istringstream lines(visible_part(*contents));
  size_t number = 0;
  for (std::string line; std::getline(lines, line);) {
    const std::string place = fmt::format("{} line {}", path, ++number);
    CLI::detail::trim(line);
    if (line.empty() || line.starts_with('#')) continue;
    const size_t equals = line.find('=');
    std::string name = CLI::detail::trim_copy(line.substr(0, equals));
    std::ranges::replace(name, '_', '-');
    const bool known = std::ranges::any_of(
        kSettings, [&](const Setting& setting) { return name == setting.name; });
    const std::optional<std::string> value =
        equals == std::string::npos ? std::nullopt : config_value(line.substr(equals + 1));
    // The line is not shown: it may be a misplaced password.
    if (!known || name == "config" || !value) {
      return bad_setting(place + ": expected NAME = VALUE, with a name from oneseekd --help");
    }
    const auto [choice, is_first] = found.try_emplace(name);
    if (!is_first) choice->second.overridden.push_back(choice->second.value);
    choice->second.value = *value;
    choice->second.source = fmt::format("{}: {} = {}", place, name, *value);
  }
  choices.merge(found);
  return {};
}

std::string describe_repetition(const Setting& setting, const Choice& choice) {
  std::string warning = fmt::format("{} is given more than once, and only the last counts: {}",
                                    setting.name, choice.source);
  if (setting.value_name == nullptr || setting.value_name != std::string_view(kAddressList) ||
      choice.value == "off") {
    return warning;
  }
  warning += "; to use them all, give one list: " +
             choice.source.substr(0, choice.source.size() - choice.value.size());
  for (Text earlier : choice.overridden) {
    if (earlier != "off") warning += earlier + ",";
  }
  return warning + choice.value;
}

/// Checks the settings that depend on each other.
Result<> reconcile(Config& config) {
  if (config.tls_cert_file.empty() != config.tls_key_file.empty() ||
      (config.tls_cert_file.empty() &&
       !(config.tls_ca_file + config.tls_key_password_file).empty())) {
    return bad_setting("TLS needs both --tls-cert and --tls-key");
  }
  if (config.when_full == storage::WhenFull::evict && !config.max_disk_bytes) {
    return bad_setting("--when-full evict needs --max-disk, to know when the store is full");
  }
  if ((config.replica_of || config.min_replicas > 0) && !config.snapshot_file.empty()) {
    return bad_setting(
        fmt::format("{} needs a store to write to; give --dir in place of --snapshot",
                    config.replica_of ? "--replica-of" : "--min-replicas"));
  }
  if (config.min_replicas == 0) return {};
  if (first_tcp_address(config.redis_listen).host.empty()) {
    return bad_setting("--min-replicas needs --redis-listen HOST:PORT, where the replicas connect");
  }
  if (std::exchange(config.sync, storage::SyncMode::always) != storage::SyncMode::always) {
    config.warnings.emplace_back("--sync everysec is ignored: --min-replicas syncs every write");
  }
  return {};
}

}  // namespace

Result<std::optional<Config>> read_config(int argc, const char* const* argv) {
  Choices choices;
  const Result<bool> go_on = read_flags(argc, argv, choices);
  ONESEEK_TRY(go_on);
  if (!*go_on) return std::nullopt;
  read_environment(choices);

  Config config;
  config.threads = usable_cores();
  const auto password =
      choices.contains("password-file") ? std::nullopt : variable("ONESEEK_PASSWORD");
  if (choices.contains("config")) ONESEEK_TRY(read_config_file(choices["config"].value, choices));
  if (password) {
    choices.erase("password-file");
    if (const Result<> set = read_password_variable(config, *password); !set) {
      return bad_setting("ONESEEK_PASSWORD: " + set.error().message);
    }
  }
  for (const Setting& setting : kSettings) {
    const auto choice = choices.find(setting.name);
    if (choice == choices.end()) continue;
    if (const Result<> applied = setting.apply(config, choice->second.value); !applied) {
      return bad_setting(choice->second.source + ": " + applied.error().message);
    }
    if (!choice->second.overridden.empty()) {
      config.warnings.push_back(describe_repetition(setting, choice->second));
    }
  }

  ONESEEK_TRY(reconcile(config));
  return config;
}

}  // namespace oneseek::server
