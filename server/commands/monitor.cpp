#include "server/commands/monitor.h"

#include <fmt/format.h>

#include <iterator>

namespace oneseek::server::commands {
namespace {

/// How much of a command's words one line shows.
constexpr size_t kMaxMonitoredBytes = size_t{256} << 10;

void append_quoted(std::string& line, std::string_view word) {
  constexpr std::string_view kSpecial = "\\\"\n\r\t\a\b";
  constexpr std::string_view kLetters = "\\\"nrtab";
  line += " \"";
  for (const char byte : word) {
    if (const size_t special = kSpecial.find(byte); special != std::string_view::npos) {
      line += {'\\', kLetters[special]};
    } else if (byte >= ' ' && byte <= '~') {
      line += byte;
    } else {
      fmt::format_to(std::back_inserter(line), "\\x{:02x}", static_cast<uint8_t>(byte));
    }
  }
  line += '"';
}

/// A misspelt HELLO may hold a password anywhere after its version, and a client that takes us for
/// Redis may try to set one with CONFIG SET.
bool may_be_password(Words words, size_t at) {
  if (spells(words[0], "auth")) return at > 0;
  if (spells(words[0], "hello")) return at > 1 && !spells(words[at], "auth");
  return spells(words[0], "config") && at > 2 && at % 2 == 1 && spells(words[1], "set");
}

std::string origin_text(const ClientRecord& record, Origin origin) {
  if (origin == Origin::script) return "lua";
  if (!record.on_unix_socket) return record.peer;
  return "unix:" + record.peer.substr(0, record.peer.rfind(':'));
}

}  // namespace

std::string monitor_line(const ClientRecord& client, Origin origin, Words words) {
  using std::chrono::microseconds;
  const int64_t now_us = std::chrono::system_clock::now().time_since_epoch() / microseconds(1);
  std::string line =
      fmt::format("{}.{:06} [{} {}]", now_us / std::micro::den, now_us % std::micro::den,
                  client.database.load(), origin_text(client, origin));
  size_t room_bytes = kMaxMonitoredBytes;
  for (size_t at = 0; at < words.size(); ++at) {
    const std::string_view word = may_be_password(words, at) ? "(redacted)" : words[at];
    append_quoted(line, word.substr(0, room_bytes));
    if (word.size() >= room_bytes) return line + " ...";
    room_bytes -= word.size() + 1;
  }
  return line;
}

}  // namespace oneseek::server::commands
