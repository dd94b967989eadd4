#include "storage/dump/packs.h"

#include <algorithm>
#include <charconv>
#include <utility>

#include "storage/base/decimal.h"
#include "storage/format/bytes.h"

namespace oneseek::storage {
namespace {

constexpr char kPackEnd = '\xff';
constexpr uint16_t kUncounted = UINT16_MAX;
/// In a ziplist or zipmap, a size of 32 bits follows this byte.
constexpr uint8_t kLongSize = 254;

enum ListpackForm : uint8_t {
  kString6 = 0x80,
  kInteger13 = 0xc0,
  kString12 = 0xe0,
  kString32 = 0xf0,
  kInteger16,
  kInteger24,
  kInteger32,
  kInteger64,
};

/// A listpack's element ends with its own size, at seven bits a byte. Redis moves on to more bytes
/// one size sooner than it must.
size_t back_size_bytes(size_t size_bytes) {
  if (size_bytes < 128) return 1;
  size_t count = 2;
  while (size_bytes >= (size_t{1} << (7 * count)) - 1) ++count;
  return count;
}

}  // namespace

PackedElement::PackedElement(int64_t integer) {
  const char* end = std::to_chars(digits_.begin(), digits_.end(), integer).ptr;
  digit_count_ = static_cast<uint8_t>(end - digits_.data());
}

template <typename T>
T PackReader::number() {
  T value{};
  if (!take(rest_, value)) flawed_ = true;
  return value;
}

PackReader::PackReader(Pack kind, std::string_view bytes) : kind_(kind), rest_(bytes) {
  if (kind == Pack::intset) {
    width_bytes_ = number<uint32_t>();
    stated_count_ = number<uint32_t>();
    flawed_ |= width_bytes_ != 2 && width_bytes_ != 4 && width_bytes_ != 8;
    return;
  }
  flawed_ = !rest_.ends_with(kPackEnd);
  if (flawed_) return;
  rest_.remove_suffix(1);
  if (kind == Pack::zipmap) {
    if (const auto pairs = number<uint8_t>(); pairs < kLongSize) stated_count_ = 2 * pairs;
    return;
  }
  if (number<uint32_t>() != bytes.size()) flawed_ = true;
  if (kind == Pack::ziplist) number<uint32_t>();
  if (const auto count = number<uint16_t>(); count != kUncounted) stated_count_ = count;
}

std::string_view PackReader::bytes(uint64_t size_bytes) {
  std::string_view taken;
  if (!take_bytes(rest_, size_bytes, taken)) flawed_ = true;
  return taken;
}

int64_t PackReader::signed_number(size_t size_bytes) {
  std::array<char, sizeof(int64_t)> high{};
  std::ranges::copy(bytes(size_bytes), high.end() - size_bytes);
  return load<int64_t>(high.data()) >> (64 - 8 * size_bytes);
}

PackedElement PackReader::listpack_data() {
  const auto form = number<uint8_t>();
  if (form < kString6) return PackedElement(form);
  if (form < kInteger13) return PackedElement(bytes(form - kString6));
  if (form < kString12) {
    const int bits = (form - kInteger13) << 8 | number<uint8_t>();
    return PackedElement(bits < 4096 ? bits : bits - 8192);
  }
  if (form < kString32) return PackedElement(bytes((form - kString12) << 8 | number<uint8_t>()));
  if (form == kString32) return PackedElement(bytes(number<uint32_t>()));
  flawed_ |= form > kInteger64;
  return PackedElement(signed_number(form >= kInteger64 ? 8 : form - kInteger16 + 2));
}

PackedElement PackReader::next_of_listpack() {
  const size_t before = rest_.size();
  const PackedElement element = listpack_data();
  const size_t size_bytes = before - rest_.size();
  size_t stated_bytes = number<uint8_t>();
  while (!flawed_ && stated_bytes < size_bytes)
    stated_bytes = stated_bytes << 7 | (number<uint8_t>() & 0x7fU);
  flawed_ |= stated_bytes != size_bytes;
  return element;
}

PackedElement PackReader::next_of_ziplist() {
  if (number<uint8_t>() == kLongSize) number<uint32_t>();
  const auto form = number<uint8_t>();
  if (form < 0x40) return PackedElement(bytes(form));
  if (form < 0x80) return PackedElement(bytes((form - 0x40) << 8 | number<uint8_t>()));
  if (form < 0xc0) return PackedElement(bytes(__builtin_bswap32(number<uint32_t>())));
  if (form > 0xf0 && form < 0xfe) return PackedElement(form - 0xf1);
  constexpr std::pair<uint8_t, size_t> kWidths[]{
      {0xfe, 1}, {0xc0, 2}, {0xf0, 3}, {0xd0, 4}, {0xe0, 8}};
  for (const auto& [integer_form, width_bytes] : kWidths) {
    if (form == integer_form) return PackedElement(signed_number(width_bytes));
  }
  flawed_ = true;
  return {};
}

PackedElement PackReader::next_of_zipmap() {
  const auto first = number<uint8_t>();
  const uint32_t size_bytes = first < kLongSize ? first : number<uint32_t>();
  const uint8_t spare_bytes = count_ % 2 == 1 ? number<uint8_t>() : 0;
  const PackedElement element(bytes(size_bytes));
  bytes(spare_bytes);
  return element;
}

PackedElement PackReader::next() {
  if (flawed_) return {};
  const PackedElement element = kind_ == Pack::listpack  ? next_of_listpack()
                                : kind_ == Pack::ziplist ? next_of_ziplist()
                                : kind_ == Pack::zipmap
                                    ? next_of_zipmap()
                                    : PackedElement(signed_number(width_bytes_));
  ++count_;
  return flawed_ ? PackedElement() : element;
}

int64_t PackReader::next_integer() {
  const std::optional<int64_t> integer = parse_integer(next().text());
  flawed_ |= !integer;
  return integer.value_or(0);
}

void ListpackWriter::add(std::string_view bytes) {
  const size_t start = elements_.size();
  if (bytes.size() < 64) {
    append(elements_, static_cast<uint8_t>(kString6 + bytes.size()));
  } else if (bytes.size() < 4096) {
    append(elements_, __builtin_bswap16(static_cast<uint16_t>((kString12 << 8) + bytes.size())));
  } else {
    append(elements_, kString32);
    append(elements_, static_cast<uint32_t>(bytes.size()));
  }
  elements_ += bytes;
  end_element(start);
}

void ListpackWriter::add(int64_t integer) {
  const size_t start = elements_.size();
  if (integer >= 0 && integer < kString6) {
    append(elements_, static_cast<uint8_t>(integer));
  } else if (std::in_range<int16_t>(integer)) {
    append(elements_, kInteger16);
    append(elements_, static_cast<int16_t>(integer));
  } else {
    append(elements_, kInteger64);
    append(elements_, integer);
  }
  end_element(start);
}

void ListpackWriter::end_element(size_t start) {
  const size_t size_bytes = elements_.size() - start;
  const size_t count = back_size_bytes(size_bytes);
  for (size_t left = count; left > 0; --left) {
    const size_t bits = size_bytes >> (7 * (left - 1)) & 0x7f;
    append(elements_, static_cast<uint8_t>(left == count ? bits : bits | 0x80));
  }
  ++count_;
}

void ListpackWriter::add_all(const ListpackWriter& other) {
  elements_ += other.elements_;
  count_ += other.count_;
}

std::string ListpackWriter::finish() const {
  constexpr size_t kFrameBytes = sizeof(uint32_t) + sizeof(uint16_t) + sizeof kPackEnd;
  std::string pack;
  pack.reserve(elements_.size() + kFrameBytes);
  append(pack, static_cast<uint32_t>(elements_.size() + kFrameBytes));
  append(pack, static_cast<uint16_t>(std::min<uint64_t>(count_, kUncounted)));
  pack += elements_;
  pack += kPackEnd;
  return pack;
}

}  // namespace oneseek::storage
