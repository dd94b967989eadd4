#include "storage/collections/stream/stream_id.h"

#include <charconv>

namespace oneseek::storage {

std::optional<StreamId> StreamId::parse(std::string_view text, uint64_t missing_sequence) {
  StreamId id{.sequence = missing_sequence};
  const char* const end = text.data() + text.size();
  std::from_chars_result parsed = std::from_chars(text.data(), end, id.ms);
  if (parsed.ec == std::errc() && parsed.ptr != end && *parsed.ptr == '-')
    parsed = std::from_chars(parsed.ptr + 1, end, id.sequence);
  if (parsed.ec != std::errc() || parsed.ptr != end) return std::nullopt;
  return id;
}

std::string StreamId::text() const {
  return std::to_string(ms) + '-' + std::to_string(sequence);
}

std::optional<StreamId> StreamId::next() const {
  if (*this == kLastStreamId) return std::nullopt;
  return StreamId{sequence == UINT64_MAX ? ms + 1 : ms, sequence + 1};
}

std::optional<StreamId> StreamId::previous() const {
  if (*this == StreamId{}) return std::nullopt;
  return StreamId{sequence == 0 ? ms - 1 : ms, sequence - 1};
}

void append_ordered(std::string& to, uint64_t number) {
  int size = 0;
  for (uint64_t rest = number; rest != 0; rest >>= 8) ++size;
  to.push_back(static_cast<char>(size));
  while (size-- > 0) to.push_back(static_cast<char>(number >> (8 * size)));
}

void append_ordered(std::string& to, StreamId id) {
  append_ordered(to, id.ms);
  append_ordered(to, id.sequence);
}

bool take_ordered(std::string_view& from, uint64_t& number) {
  std::string_view bytes;
  if (!take_sized(from, bytes) || bytes.size() > sizeof number) return false;
  number = 0;
  for (const char byte : bytes) number = number << 8 | static_cast<uint8_t>(byte);
  return true;
}

bool take_ordered(std::string_view& from, StreamId& id) {
  return take_ordered(from, id.ms) && take_ordered(from, id.sequence);
}

Result<Stretch> Stretch::between(const Tree& tree, std::string_view low, std::string_view high) {
  const auto begin = tree.find(low, Load::keys);
  ONESEEK_TRY(begin);
  const auto end = tree.find(high, Load::keys);
  ONESEEK_TRY(end);
  return Stretch{begin->rank, end->rank - std::min(begin->rank, end->rank)};
}

Result<Stretch> Stretch::of(const Tree& tree, const std::string& prefix, IdRange range) {
  return between(tree, prefix + ordered(range.first), prefix + ordered(range.last) + '\0');
}

Result<> Stretch::visit(const Tree& tree, uint64_t most, Tree::Direction direction, Load load,
                        const PairVisitor& visitor) const {
  const uint64_t start = direction == Tree::Direction::forward ? first : first + count - 1;
  return tree.visit(start, std::min(most, count), direction, load, visitor);
}

}  // namespace oneseek::storage
