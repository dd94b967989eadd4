#include "server/redis/lookahead.h"

#include <array>
#include <vector>

#include "server/redis/request_parser.h"

namespace oneseek::server::redis {

// Most commands have their key second. For the others, a wrong guess costs less than asking would.
void Lookahead::look(Session& session, commands::Words words, std::string_view rest) {
  constexpr size_t kWindowBytes = 8 << 10;
  constexpr RequestLimits kLimits{kWindowBytes, kWindowBytes, kWindowBytes};
  std::array<std::string_view, 32> keys;
  size_t count = 0;
  const auto note_key = [&](commands::Words request) {
    if (request.size() < 2 || request[1].size() > kWindowBytes) return;
    if (count == 0 || request[1] != keys[count - 1]) keys[count++] = request[1];
  };
  note_key(words);

  thread_local std::vector<std::string_view> next;
  RequestParser parser;
  std::string_view window = rest.substr(0, kWindowBytes);
  for (; count < keys.size(); note_key(next)) {
    next.clear();
    if (parser.parse(window, kLimits, next) != RequestParser::Status::complete) break;
  }
  unseen_bytes_ = rest.size() - (window.data() - rest.data());
  if (count > 1) session.reader().expect_reads(std::span(keys).first(count));
}

}  // namespace oneseek::server::redis
