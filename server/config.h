#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "server/address.h"
#include "storage/engine.h"

namespace oneseek::server {

/// The daemon's settings, which do not change once it serves. By then a port of 0 has given way to
/// the one that was picked.
struct Config {
  std::string folder = "./data";
  std::string snapshot_file;  ///< If not empty, it is served in place of a store.
  storage::SyncMode sync = storage::SyncMode::always;
  size_t memory_bytes = size_t{128} << 20;
  std::optional<size_t> cache_bytes;  ///< Nothing for `auto`.
  bool compresses = true;
  size_t databases = 16;
  bool no_scripts = false;
  std::chrono::milliseconds script_timeout{5000};
  std::optional<uint64_t> max_disk_bytes;
  storage::WhenFull when_full = storage::WhenFull::refuse;

  std::vector<Address> listen{{"127.0.0.1", 7433}};
  std::vector<Address> redis_listen;
  std::vector<Address> metrics_listen;
  unsigned threads = 1;
  size_t max_connections = 10'000;
  size_t client_memory_bytes = size_t{1} << 30;

  std::string password;  ///< Empty for none. Never show it.
  /// The password without a byte-order mark or last line ends. A client may give either form.
  std::string visible_password;
  bool no_auth = false;
  std::string tls_cert_file;
  std::string tls_key_file;
  std::string tls_key_password_file;
  std::string tls_ca_file;

  std::optional<Address> replica_of;
  std::string primary_user;
  std::string primary_password;  ///< Empty to use the daemon's own. Never show it.
  /// Any of the files asks for TLS too. With none of these, the link has TLS if the daemon has.
  std::optional<bool> primary_tls;
  std::string primary_tls_ca_file;
  std::string primary_tls_cert_file;
  std::string primary_tls_key_file;

  size_t min_replicas = 0;
  size_t backlog_bytes = size_t{1} << 30;
  std::optional<Address> announce;
  unsigned replica_priority = 100;

  std::string config_file;
  std::string log_level = "info";

  std::vector<std::string> warnings;  ///< About how the settings were given, for the log.
};

/// The release, such as "0.1.0".
[[nodiscard]] std::string_view version();

}  // namespace oneseek::server
