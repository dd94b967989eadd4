#include "client/cli/records/base64.h"

#include <openssl/evp.h>

#include <algorithm>

namespace oneseek::cli {
namespace {

bool is_base64_digit(char c) {
  return (c >= 'A' && c <= 'Z') || (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') || c == '+' ||
         c == '/';
}

void decode_groups(std::string_view groups, char* out) {
  EVP_DecodeBlock(reinterpret_cast<unsigned char*>(out),
                  reinterpret_cast<const unsigned char*>(groups.data()),
                  static_cast<int>(groups.size()));
}

}  // namespace

void append_base64(std::string& out, std::string_view bytes) {
  const size_t start = out.size();
  out.resize(start + (bytes.size() + 2) / 3 * 4 + 1);  // OpenSSL adds a terminator.
  EVP_EncodeBlock(reinterpret_cast<unsigned char*>(out.data() + start),
                  reinterpret_cast<const unsigned char*>(bytes.data()),
                  static_cast<int>(bytes.size()));
  out.pop_back();
}

bool decode_base64(std::string_view text, std::string& out) {
  // OpenSSL takes padding anywhere and counts it as data, so it is given only checked digits.
  if (text.size() % 4 == 0 && text.ends_with('=')) text.remove_suffix(text.ends_with("==") ? 2 : 1);
  if (text.size() % 4 == 1 || !std::ranges::all_of(text, is_base64_digit)) return false;
  const size_t groups = text.size() / 4;
  std::string last_group(text.substr(groups * 4));
  last_group.resize(4, 'A');
  out.resize((groups + 1) * 3);
  if (groups > 0) decode_groups(text.substr(0, groups * 4), out.data());
  decode_groups(last_group, out.data() + groups * 3);
  out.resize(text.size() * 3 / 4);
  return true;
}

}  // namespace oneseek::cli
