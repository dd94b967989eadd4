// Input: | a choice for `converse` 1 | what a Redis client sends |

#include <algorithm>
#include <charconv>

#include "server/redis/redis_protocol.h"
#include "server/redis/request_parser.h"
#include "storage/system/invariant.h"
#include "tests/fuzz/simulated_session.h"
#include "tests/fuzz/targets.h"

namespace oneseek::fuzz {
namespace {

/// The words of each request, and last the error, if any.
std::vector<std::vector<std::string>> parse_requests(std::string_view stream, size_t piece_bytes) {
  using Status = server::redis::RequestParser::Status;
  constexpr server::redis::RequestLimits kLimits{64, 1000, 2000};
  server::redis::RequestParser parser;
  std::vector<std::vector<std::string>> requests;
  for (size_t begin = 0, end = 0; end < stream.size();) {
    end = std::min(end + piece_bytes, stream.size());
    for (std::string_view rest = stream.substr(begin, end - begin);;) {
      std::vector<std::string_view> words;
      const Status status = parser.parse(rest, kLimits, words);
      begin = end - rest.size();
      if (status == Status::incomplete) break;
      if (status == Status::malformed) {
        requests.emplace_back().emplace_back("malformed");
        return requests;
      }
      requests.emplace_back(words.begin(), words.end());
    }
  }
  return requests;
}

/// Whether `stream` is nothing but whole RESP2 or RESP3 replies.
bool is_whole_replies(std::string_view stream) {
  int64_t parts_owed = 0;
  while (!stream.empty()) {
    const size_t line_end = stream.find_first_of("\r\n");
    if (line_end == 0 || line_end == stream.npos || stream.substr(line_end, 2) != "\r\n") {
      return false;
    }
    const char type = stream[0];
    int64_t count = 0;
    std::from_chars(stream.data() + 1, stream.data() + line_end, count);
    stream.remove_prefix(line_end + 2);
    if (parts_owed > 0) --parts_owed;
    if (count < 0 && (type == '$' || type == '*')) continue;
    if (type == '$' || type == '=') {
      const auto size_bytes = static_cast<size_t>(count);
      if (size_bytes > stream.size() || stream.substr(size_bytes, 2) != "\r\n") return false;
      stream.remove_prefix(size_bytes + 2);
    } else if (type == '*' || type == '~' || type == '%') {
      parts_owed += type == '%' ? 2 * count : count;
    } else if (std::string_view("+-:_,#(").find(type) == stream.npos) {
      return false;
    }
  }
  return parts_owed == 0;
}

void run_redis(std::string_view input) {
  static const server::ProtocolKind kind = server::redis_protocol();
  const uint8_t choice = take_choice(input);
  storage::invariant(parse_requests(input, input.size()) == parse_requests(input, 1 + choice / 2),
                     "requests are the same however the input is cut");
  storage::invariant(is_whole_replies(converse(kind, choice, input)), "replies are well formed");
}

std::vector<std::string> redis_seeds() {
  std::vector<std::string> seeds{
      "\2*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$2\r\n\r\n\r\n*2\r\n$3\r\nGET\r\n$1\r\nk\r\n*0\r\n",
      "\7AUTH secret\nset \"a\\x41\\n\" 'b\\'' NX GET PX 100\nset k v KEEPTTL XX\nreset\nping\n",
      "\5HELLO 3 AUTH default secret SETNAME n\nCLIENT INFO\nCLIENT LIST\nCONFIG GET *\n",
      "\10watch k\nmulti\nincrbyfloat k 1.5e3\nmget k j\nflushall\nexec\nmulti\ndiscard\n",
      "\20mset a hello b yellow\nlcs a b IDX WITHMATCHLEN\nscan 0 MATCH * COUNT 5 TYPE string\n",
      "\60eval \"return {redis.call('incr', KEYS[1]), cjson.decode(ARGV[1])}\" 1 k [1]\n",
      "\40set k v EXAT 1900000000\nexpire k 10 GT\ngetex k PERSIST\ncommand info get\ninfo all\n"};
  // Every command, with arguments that suit many.
  for (const std::string_view command : server::redis_protocol().commands) {
    std::string& seed = seeds.emplace_back("\100set k 10\n");
    for (const char* arguments : {"\n", " k\n", " k 2\n", " k 1 3\n"}) {
      seed.append(command).append(arguments);
    }
    std::ranges::replace(seed, '|', ' ');
  }
  return seeds;
}

}  // namespace

const Target kRedisTarget{"redis", redis_seeds, run_redis};

}  // namespace oneseek::fuzz
