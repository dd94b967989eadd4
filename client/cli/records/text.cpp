#include "client/cli/records/text.h"

#include <fmt/format.h>
#include <simdjson.h>

#include <algorithm>
#include <array>
#include <bit>
#include <clocale>
#include <cwctype>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace oneseek::cli {
namespace {

constexpr size_t kExcerptBytes = 72;
constexpr std::array<std::string_view, 4> kCellSpaces = {" ", "\t", "\u00A0", "\u3000"};

bool is_continuation_byte(char byte) {
  return (static_cast<unsigned char>(byte) & 0xC0) == 0x80;
}

bool needs_json_escape(char byte) {
  return static_cast<unsigned char>(byte) < 0x20 || byte == '"' || byte == '\\';
}

/// Empty for a byte that has no escape of two characters.
std::string_view short_json_escape(char byte) {
  switch (byte) {
    case '"':
      return "\\\"";
    case '\\':
      return "\\\\";
    case '\n':
      return "\\n";
    case '\r':
      return "\\r";
    case '\t':
      return "\\t";
    default:
      return {};
  }
}

}  // namespace

bool is_utf8(std::string_view bytes) {
  return bytes.empty() || simdjson::validate_utf8(bytes.data(), bytes.size());
}

size_t find_line_end_or(std::string_view text, size_t from, char other) {
#ifdef __SSE2__
  for (; from + sizeof(__m128i) <= text.size(); from += sizeof(__m128i)) {
    const __m128i bytes = _mm_loadu_si128(reinterpret_cast<const __m128i*>(text.data() + from));
    const __m128i line_ends = _mm_or_si128(_mm_cmpeq_epi8(bytes, _mm_set1_epi8('\n')),
                                           _mm_cmpeq_epi8(bytes, _mm_set1_epi8('\r')));
    const auto found = static_cast<unsigned>(
        _mm_movemask_epi8(_mm_or_si128(line_ends, _mm_cmpeq_epi8(bytes, _mm_set1_epi8(other)))));
    if (found != 0) return from + std::countr_zero(found);
  }
#endif
  while (from < text.size() && text[from] != '\n' && text[from] != '\r' && text[from] != other) {
    ++from;
  }
  return from;
}

size_t past_line_end(std::string_view text, size_t at) {
  if (at == text.size()) return at;
  return at + (text[at] == '\r' && at + 1 < text.size() && text[at + 1] == '\n' ? 2 : 1);
}

std::string_view trim_blanks(std::string_view text) {
  constexpr std::string_view kBlanks = " \t\r\n";
  const size_t first = text.find_first_not_of(kBlanks);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(kBlanks) + 1 - first);
}

std::string_view trim_spaces(std::string_view text) {
  for (size_t before = SIZE_MAX; text.size() < before;) {
    before = text.size();
    for (const std::string_view space : kCellSpaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

bool is_padded(std::string_view text) {
  const auto is_plain = [](char byte) { return static_cast<signed char>(byte) > ' '; };
  if (text.empty() || (is_plain(text.front()) && is_plain(text.back()))) return false;
  return trim_spaces(text).size() < text.size();
}

std::wstring fold_case(std::string_view text) {
  // The process's own locale may know only ASCII.
  static const locale_t unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  std::wstring folded;
  for (size_t at = 0; at < text.size();) {
    const auto lead = static_cast<unsigned char>(text[at++]);
    wint_t letter = lead & (0x7FU >> std::countl_one(lead));
    while (at < text.size() && is_continuation_byte(text[at])) {
      letter = letter << 6 | (static_cast<unsigned char>(text[at++]) & 0x3FU);
    }
    if (letter == L'\u00DF') {  // Its capital form is two letters.
      folded += L"SS";
    } else {
      folded += static_cast<wchar_t>(unicode ? towupper_l(letter, unicode) : std::towupper(letter));
    }
  }
  return folded;
}

void append_json_string(std::string& out, std::string_view text) {
  out += '"';
  size_t plain_from = 0;
  for (size_t at = 0; at < text.size(); ++at) {
    if (!needs_json_escape(text[at])) continue;
    out += text.substr(plain_from, at - plain_from);
    plain_from = at + 1;
    if (const std::string_view escape = short_json_escape(text[at]); !escape.empty()) {
      out += escape;
    } else {
      fmt::format_to(std::back_inserter(out), "\\u{:04x}", static_cast<int>(text[at]));
    }
  }
  out += text.substr(plain_from);
  out += '"';
}

size_t json_string_bytes(std::string_view text) {
  size_t bytes = text.size() + 2;
  for (const char byte : text) {
    if (needs_json_escape(byte)) bytes += short_json_escape(byte).empty() ? 5 : 1;
  }
  return bytes;
}

std::string excerpt(std::string_view bytes) {
  size_t size = std::min(bytes.size(), kExcerptBytes);
  while (size < bytes.size() && size > kExcerptBytes - 4 && is_continuation_byte(bytes[size])) {
    --size;
  }
  const std::string_view shown = bytes.substr(0, size);
  // U+0080 to U+009F are control characters too.
  const auto is_c1 = [](char lead, char next) {
    return lead == '\xC2' && static_cast<unsigned char>(next) < 0xA0;
  };
  const bool readable = is_utf8(shown) && std::ranges::adjacent_find(shown, is_c1) == shown.end();
  std::string out = "\"";
  for (const char byte : shown) {
    const auto code = static_cast<unsigned char>(byte);
    if (const std::string_view escape = short_json_escape(byte); !escape.empty()) {
      out += escape;
    } else if (code < 0x20 || code == 0x7F || (code > 0x7F && !readable)) {
      out += fmt::format("\\x{:02x}", code);
    } else {
      out += byte;
    }
  }
  return out + (size < bytes.size() ? "\"..." : "\"");
}

std::string counted(uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace oneseek::cli
