#include "storage/dump/value_reader.h"

#include <fmt/format.h>

#include <charconv>
#include <cmath>

#include "storage/dump/stream_reader.h"

namespace oneseek::storage {
namespace {

/// Nothing for what no store can hold.
std::optional<Type> type_of(Encoding encoding) {
  using enum Encoding;
  switch (encoding) {
    case string:
      return Type::string;
    case list:
    case list_ziplist:
    case list_of_ziplists:
    case list_of_listpacks:
      return Type::list;
    case set:
    case set_intset:
    case set_listpack:
      return Type::set;
    case text_scores:
    case binary_scores:
    case scores_ziplist:
    case scores_listpack:
      return Type::sorted_set;
    case hash:
    case hash_zipmap:
    case hash_ziplist:
    case hash_listpack:
    case early_expiring_hash:
    case early_expiring_hash_listpack:
    case expiring_hash:
    case expiring_hash_listpack:
      return Type::hash;
    case stream:
    case stream_with_history:
    case stream_with_active_times:
    case stream_with_producers:
    case stream_with_released_entries:
      return Type::stream;
    default:
      return std::nullopt;
  }
}

}  // namespace

std::string module_name(uint64_t id) {
  constexpr std::string_view kAlphabet =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
  constexpr int kVersionBits = 10;
  std::string name;
  for (int shift = 58; shift >= kVersionBits; shift -= 6) name += kAlphabet[id >> shift & 63];
  return name;
}

std::optional<Type> ValueReader::read(const Heading& heading) {
  const Encoding encoding = heading.encoding;
  if (version_.valkey && encoding > Encoding::valkey_expiring_hash)
    input_.reject("a key has an unknown type");
  const std::optional<Type> type = type_of(encoding);
  rows_.start(heading.key, type.value_or(Type::string), heading.expires_at_ms, heading.wanted);
  if (type == Type::string) return read_string(heading) ? type : std::nullopt;
  if (!type) {
    skip_foreign_value(encoding);
  } else if (type == Type::stream) {
    read_stream(input_, encoding, rows_);
  } else {
    read_collection(encoding, *type);
  }
  return rows_.finish() ? type : std::nullopt;
}

bool ValueReader::read_string(const Heading& heading) {
  if (!input_.string(first_, kMaxValueBytes)) {
    rows_.refuse(fmt::format("has a value that is over the limit of {} MiB", kMaxValueBytes >> 20),
                 ErrorCode::limit_exceeded);
  }
  if (!input_.ok() || !rows_.wanted()) return false;
  input_.note(visit_({heading.key, first_, heading.expires_at_ms}));
  return true;
}

void ValueReader::read_collection(Encoding encoding, Type type) {
  using enum Encoding;
  const bool states_earliest = encoding == expiring_hash || encoding == expiring_hash_listpack;
  const int64_t earliest_expiry_ms = states_earliest ? input_.number<int64_t>() : 0;
  switch (encoding) {
    case hash_zipmap:
      return read_pack(Pack::zipmap, type);
    case set_intset:
      return read_pack(Pack::intset, type);
    case list_ziplist:
    case scores_ziplist:
    case hash_ziplist:
      return read_pack(Pack::ziplist, type);
    case set_listpack:
    case scores_listpack:
    case hash_listpack:
      return read_pack(Pack::listpack, type);
    case early_expiring_hash_listpack:
    case expiring_hash_listpack:
      return read_pack(Pack::listpack, type, true);
    default:
      for (uint64_t left = input_.length(); left > 0 && input_.ok(); --left)
        read_element(encoding, earliest_expiry_ms);
  }
}

void ValueReader::read_element(Encoding encoding, int64_t earliest_expiry_ms) {
  using enum Encoding;
  constexpr uint64_t kPlainNode = 1;
  constexpr uint64_t kPackedNode = 2;
  if (encoding == list_of_ziplists) return read_pack(Pack::ziplist, Type::list);
  if (encoding == list_of_listpacks) {
    const uint64_t node = input_.length();
    if (node == kPackedNode) return read_pack(Pack::listpack, Type::list);
    input_.require(node == kPlainNode, "a list has a node of an unknown kind");
  }
  // Redis states a field's expiry first, and counts it from 1 at the hash's earliest.
  uint64_t expiry = 0;
  if (encoding == expiring_hash || (encoding == early_expiring_hash && !version_.valkey))
    expiry = input_.length();
  if (encoding == expiring_hash && expiry != 0) expiry += earliest_expiry_ms - uint64_t{1};

  rows_.read_element(first_);
  if (encoding == list || encoding == list_of_listpacks || encoding == set)
    return rows_.add({first_});
  if (encoding == text_scores || encoding == binary_scores) {
    read_score(encoding);
    return add_scored(first_, second_);
  }
  rows_.read_element(second_);
  if (encoding == valkey_expiring_hash && version_.valkey)
    expiry = std::max<int64_t>(input_.number<int64_t>(), 0);
  add_field(first_, second_, static_cast<int64_t>(expiry));
}

void ValueReader::read_score(Encoding encoding) {
  second_.clear();
  if (encoding == Encoding::binary_scores) {
    fmt::format_to(std::back_inserter(second_), "{}",
                   std::bit_cast<double>(input_.number<uint64_t>()));
    return;
  }
  constexpr uint8_t kFirstSpecial = 253;
  constexpr std::string_view kSpecial[]{"nan", "inf", "-inf"};
  const auto size_bytes = input_.number<uint8_t>();
  if (size_bytes < kFirstSpecial) return input_.read(size_bytes, &second_);
  second_ = kSpecial[size_bytes - kFirstSpecial];
}

void ValueReader::add_scored(std::string_view member, std::string_view score) {
  double number = 0;
  const auto [end, error] = std::from_chars(score.begin(), score.end(), number);
  input_.require(error == std::errc() && end == score.end() && !std::isnan(number),
                 "a score is not a number");
  rows_.add({member, score});
}

void ValueReader::add_field(std::string_view field, std::string_view value, int64_t expires_at_ms) {
  if (expires_at_ms == kNoExpiry) return rows_.add({field, value});
  if (now_ms_ == 0 || expires_at_ms > now_ms_)
    rows_.refuse("is a hash with fields that expire, and oneseek expires only whole keys");
}

void ValueReader::read_pack(Pack kind, Type type, bool has_expiries) {
  if (!rows_.read_pack(first_)) return;
  PackReader pack(kind, first_);
  while (!pack.at_end() && input_.ok()) {
    const PackedElement one = pack.next();
    const bool paired = type == Type::hash || type == Type::sorted_set;
    const PackedElement other = paired ? pack.next() : PackedElement();
    const int64_t expires_at_ms = has_expiries ? pack.next_integer() : kNoExpiry;
    if (pack.flawed()) break;
    if (type == Type::hash) {
      add_field(one.text(), other.text(), expires_at_ms);
    } else if (type == Type::sorted_set) {
      add_scored(one.text(), other.text());
    } else {
      rows_.add({one.text()});
    }
  }
  input_.require(pack.whole(), "the packed elements of a key are malformed");
}

void ValueReader::skip_foreign_value(Encoding encoding) {
  if (encoding == Encoding::module) {
    rows_.refuse(fmt::format("has the type {} of a module, and oneseek has no modules",
                             module_name(input_.length())));
    return skip_module_data();
  }
  if (!input_.require(encoding == Encoding::array, "a key has an unknown type")) return;
  rows_.refuse("is an array, a type that oneseek lacks");
  enum Tag : uint64_t { text, integer, real, short_text };
  uint64_t left = input_.length();
  if (const bool has_cursor = input_.length() != 0; has_cursor) input_.length();
  for (; left > 0 && input_.ok(); --left) {
    input_.length();  // The index.
    const uint64_t tag = input_.length();
    input_.require(tag <= short_text, "an array has an element of an unknown kind");
    tag == integer || tag == real ? input_.read(sizeof(uint64_t), nullptr) : input_.skip_string();
  }
}

void ValueReader::skip_module_data() {
  enum Tag : uint64_t { end, signed_integer, unsigned_integer, real32, real64, text };
  for (uint64_t tag = input_.length(); tag != end; tag = input_.length()) {
    if (tag == signed_integer || tag == unsigned_integer) {
      input_.length();
    } else if (tag == real32 || tag == real64) {
      input_.read(tag == real32 ? sizeof(float) : sizeof(double), nullptr);
    } else if (input_.require(tag == text, "a module's data is malformed")) {
      input_.skip_string();
    }
  }
}

void ValueReader::skip_key_metadata() {
  for (uint64_t classes = input_.length(); classes > 0 && input_.ok(); --classes) {
    input_.number<uint32_t>();
    skip_module_data();
  }
}

}  // namespace oneseek::storage
