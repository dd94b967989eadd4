#include "server/scripts/script.h"

#include <openssl/evp.h>
#include <openssl/sha.h>

#include <algorithm>

#include "server/commands/words.h"
#include "storage/system/invariant.h"

namespace oneseek::server::scripts {
namespace {

using commands::excerpt;
using commands::refuse;

/// These matter only to a cluster, to a stale replica, or to a server that is short of memory.
constexpr std::string_view kIdleFlags[] = {"allow-oom", "allow-stale", "no-cluster",
                                           "allow-cross-slot-keys"};

/// Takes what lies before the first of `separators`, and that separator, off `rest`.
std::string_view take_until(std::string_view& rest, std::string_view separators) {
  const std::string_view taken = rest.substr(0, rest.find_first_of(separators));
  rest.remove_prefix(std::min(rest.size(), taken.size() + 1));
  return taken;
}

Result<Script::Writes> parse_shebang(std::string_view line) {
  constexpr std::string_view kSpaces = " \t\r";
  constexpr std::string_view kFlagsOption = "flags=";
  if (const std::string_view engine = take_until(line, kSpaces); engine != "#!lua") {
    return refuse("Unexpected engine in script shebang: " + excerpt(engine));
  }
  Script::Writes writes = Script::Writes::yes;
  while (!line.empty()) {
    const std::string_view option = take_until(line, kSpaces);
    if (option.empty()) continue;
    if (!option.starts_with(kFlagsOption)) {
      return refuse("Unknown lua shebang option: " + excerpt(option));
    }
    for (std::string_view flags = option.substr(kFlagsOption.size()); !flags.empty();) {
      const std::string_view flag = take_until(flags, ",");
      if (flag == "no-writes") {
        writes = Script::Writes::no;
      } else if (std::ranges::find(kIdleFlags, flag) == std::end(kIdleFlags)) {
        return refuse("Unexpected flag in script shebang: " + excerpt(flag));
      }
    }
  }
  return writes;
}

}  // namespace

Sha Sha::of(std::string_view bytes) {
  // Fetched once, because a fetch takes a lock. A script's name is no secret, so FIPS is waived.
  static const EVP_MD* const algorithm = EVP_MD_fetch(nullptr, "SHA1", "-fips");
  std::array<unsigned char, SHA_DIGEST_LENGTH> digest{};
  const int made =
      EVP_Digest(bytes.data(), bytes.size(), digest.data(), nullptr, algorithm, nullptr);
  storage::invariant(made == 1, "OpenSSL computes SHA-1");
  constexpr std::string_view kHexDigits = "0123456789abcdef";
  Sha sha;
  for (size_t i = 0; i < digest.size(); ++i) {
    sha.digits[2 * i] = kHexDigits[digest[i] / 16];
    sha.digits[2 * i + 1] = kHexDigits[digest[i] % 16];
  }
  return sha;
}

std::optional<Sha> Sha::from_word(std::string_view word) {
  Sha sha;
  if (word.size() != sha.digits.size()) return std::nullopt;
  std::ranges::transform(word, sha.digits.begin(),
                         [](char digit) { return commands::to_lower(digit); });
  return sha;
}

Result<std::shared_ptr<Script>> Script::parse(const Sha& sha, std::string_view body) {
  auto script = std::make_shared<Script>();
  if (body.starts_with("#!")) {
    const size_t line_end = body.find('\n');
    if (line_end == std::string_view::npos) return refuse("Invalid script shebang");
    const Result<Writes> stated = parse_shebang(body.substr(0, line_end));
    ONESEEK_TRY(stated);
    script->writes = *stated;
    body.remove_prefix(line_end);
  }
  script->sha = sha;
  script->code = body;
  return script;
}

}  // namespace oneseek::server::scripts
