#include "server/scripts/libraries/matcher.h"

#include <algorithm>
#include <cctype>

namespace oneseek::server::scripts {
namespace {

constexpr int kMaxMatchDepth = 400;

/// Whether `%` and `letter` match `byte`. A letter that names no class stands for itself.
bool class_has(char letter, char byte) {
  int (*test)(int) = nullptr;
  // clang-format off
  switch (commands::to_lower(letter)) {
    case 'a': test = isalpha; break;
    case 'c': test = iscntrl; break;
    case 'd': test = isdigit; break;
    case 'l': test = islower; break;
    case 'p': test = ispunct; break;
    case 's': test = isspace; break;
    case 'u': test = isupper; break;
    case 'w': test = isalnum; break;
    case 'x': test = isxdigit; break;
    case 'z': return (byte == '\0') == (letter == 'z');
    default: return letter == byte;
  }
  // clang-format on
  return (test(static_cast<uint8_t>(byte)) != 0) == (letter == commands::to_lower(letter));
}

/// `set` has its brackets.
bool set_has(std::string_view set, char byte) {
  const bool is_complement = set[1] == '^';
  const auto value = [](char of) { return static_cast<uint8_t>(of); };
  for (size_t at = is_complement ? 2 : 1; at + 1 < set.size(); ++at) {
    bool found = set[at] == byte;
    if (set[at] == '%') {
      found = class_has(set[++at], byte);
    } else if (set[at + 1] == '-' && at + 3 < set.size()) {
      found = value(set[at]) <= value(byte) && value(byte) <= value(set[at + 2]);
      at += 2;
    }
    if (found) return !is_complement;
  }
  return is_complement;
}

}  // namespace

std::optional<size_t> Matcher::match_at(size_t start) {
  capture_count_ = 0;
  const size_t end = match(start, 0);
  if (end == kNoMatch) return std::nullopt;
  whole_ = subject_.substr(start, end - start);
  return end;
}

void Matcher::push_capture(int number) const {
  if (number == 0 && !has_captures()) return push_string(lua_, whole_);
  if (number >= capture_count_) raise_message(lua_, "invalid capture index");
  const Capture& capture = captures_[number];
  if (capture.kind == Capture::Kind::open) raise_message(lua_, "unfinished capture");
  if (capture.kind == Capture::Kind::position) {
    return lua_pushnumber(lua_, static_cast<double>(capture.start + 1));
  }
  push_string(lua_, subject_.substr(capture.start, capture.size));
}

int Matcher::push_captures() const {
  const int count = std::max(capture_count_, 1);
  luaL_checkstack(lua_, count, "too many captures");
  for (int number = 0; number < count; ++number) push_capture(number);
  return count;
}

size_t Matcher::match(size_t at, size_t from) {
  if (++depth_ > kMaxMatchDepth) raise_message(lua_, "pattern too complex");
  meter_.spend(lua_, 1);
  const size_t end = match_items(at, from);
  --depth_;
  return end;
}

size_t Matcher::match_items(size_t at, size_t from) {
  while (from < pattern_.size() && at != kNoMatch) {
    const char first = pattern_[from];
    const char second = pattern_byte(from + 1);
    if (first == '(' && second == ')') return open_capture(at, from + 2, Capture::Kind::position);
    if (first == '(') return open_capture(at, from + 1, Capture::Kind::open);
    if (first == ')') return close_capture(at, from + 1);
    if (first == '$' && second == '\0') return at == subject_.size() ? at : kNoMatch;
    if (first == '%' && (second == 'b' || second == 'f' || class_has('d', second))) {
      at = skip_escape(at, from);
      continue;
    }
    const std::string_view item = item_at(from);
    from += item.size();
    const char repetition = pattern_byte(from);
    if (repetition == '*') return match_longest(at, 0, item, from + 1);
    if (repetition == '+') return match_longest(at, 1, item, from + 1);
    if (repetition == '-') return match_shortest(at, item, from + 1);
    if (repetition == '?') {
      ++from;
      const size_t end = accepts(item, at) ? match(at + 1, from) : kNoMatch;
      if (end != kNoMatch) return end;
    } else {
      at = accepts(item, at) ? at + 1 : kNoMatch;
    }
  }
  return at;
}

size_t Matcher::open_capture(size_t at, size_t from, Capture::Kind kind) {
  if (capture_count_ == LUA_MAXCAPTURES) raise_message(lua_, "too many captures");
  captures_[capture_count_++] = {kind, at, 0};
  const size_t end = match(at, from);
  if (end == kNoMatch) --capture_count_;
  return end;
}

size_t Matcher::close_capture(size_t at, size_t from) {
  int number = capture_count_ - 1;
  while (number >= 0 && captures_[number].kind != Capture::Kind::open) --number;
  if (number < 0) raise_message(lua_, "invalid pattern capture");
  Capture& capture = captures_[number];
  capture = {Capture::Kind::closed, capture.start, at - capture.start};
  const size_t end = match(at, from);
  if (end == kNoMatch) capture.kind = Capture::Kind::open;
  return end;
}

size_t Matcher::match_longest(size_t at, size_t least, std::string_view item, size_t from) {
  size_t count = 0;
  while (accepts(item, at + count)) ++count;
  for (size_t tries = count + 1; tries-- > least;) {
    if (const size_t end = match(at + tries, from); end != kNoMatch) return end;
  }
  return kNoMatch;
}

size_t Matcher::match_shortest(size_t at, std::string_view item, size_t from) {
  for (;; ++at) {
    const size_t end = match(at, from);
    if (end != kNoMatch || !accepts(item, at)) return end;
  }
}

size_t Matcher::skip_escape(size_t at, size_t& from) {
  const char kind = pattern_[from + 1];
  from += 2;
  if (kind == 'b') {
    if (from + 2 > pattern_.size()) raise_message(lua_, "unbalanced pattern");
    from += 2;
    return skip_balanced(at, pattern_[from - 2], pattern_[from - 1]);
  }
  if (kind != 'f') return skip_repeated_capture(at, kind - '1');
  if (pattern_byte(from) != '[') raise_message(lua_, "missing '[' after '%%f' in pattern");
  const std::string_view set = item_at(from);
  from += set.size();
  meter_.spend(lua_, set.size());
  const bool is_frontier = !set_has(set, at == 0 ? '\0' : subject_[at - 1]) &&
                           set_has(set, at == subject_.size() ? '\0' : subject_[at]);
  return is_frontier ? at : kNoMatch;
}

size_t Matcher::skip_balanced(size_t at, char opener, char closer) {
  if (at == subject_.size() || subject_[at] != opener) return kNoMatch;
  for (size_t open = 1; ++at < subject_.size();) {
    meter_.spend(lua_, 1);
    if (subject_[at] == closer) {
      if (--open == 0) return at + 1;
    } else if (subject_[at] == opener) {
      ++open;
    }
  }
  return kNoMatch;
}

size_t Matcher::skip_repeated_capture(size_t at, int number) {
  if (number < 0 || number >= capture_count_ || captures_[number].kind == Capture::Kind::open) {
    raise_message(lua_, "invalid capture index");
  }
  const Capture& capture = captures_[number];
  meter_.spend(lua_, 1 + capture.size / 16);
  const bool repeats =
      capture.kind == Capture::Kind::closed &&
      subject_.substr(at).starts_with(subject_.substr(capture.start, capture.size));
  return repeats ? at + capture.size : kNoMatch;
}

std::string_view Matcher::item_at(size_t from) const {
  size_t end = from + 1;
  if (pattern_[from] == '%') {
    if (end++ == pattern_.size()) raise_message(lua_, "malformed pattern (ends with '%%')");
  } else if (pattern_[from] == '[') {
    if (pattern_byte(end) == '^') ++end;
    do {  // The first byte of a set may be a bracket.
      if (end >= pattern_.size()) raise_message(lua_, "malformed pattern (missing ']')");
      end += pattern_[end] == '%' ? 2 : 1;
    } while (pattern_byte(end) != ']');
    ++end;
  }
  return pattern_.substr(from, end - from);
}

bool Matcher::accepts(std::string_view item, size_t at) {
  meter_.spend(lua_, item.size());
  if (at >= subject_.size()) return false;
  if (item[0] == '%') return class_has(item[1], subject_[at]);
  if (item[0] == '[') return set_has(item, subject_[at]);
  return item[0] == '.' || item[0] == subject_[at];
}

}  // namespace oneseek::server::scripts
