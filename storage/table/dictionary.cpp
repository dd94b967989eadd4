#include "storage/table/dictionary.h"

#include <lz4.h>

namespace oneseek::storage {
namespace {

constexpr std::string_view kDictionaryMagic = "ONESEEKD";

int lz4_size(size_t size_bytes) {
  return static_cast<int>(size_bytes);
}

}  // namespace

std::optional<Dictionary> Dictionary::take_from(std::string_view& bytes) {
  if (!bytes.starts_with(kDictionaryMagic)) return std::nullopt;
  std::string_view rest = bytes.substr(kDictionaryMagic.size());
  Space space = 0;
  uint32_t block_bytes = 0;
  std::string_view block;
  uint32_t checksum = 0;
  if (!take(rest, space) || !take(rest, block_bytes) || block_bytes > 2 * kMaxBytes ||
      !take_bytes(rest, block_bytes, block) || !take(rest, checksum) ||
      !is_sealed(bytes.substr(0, bytes.size() - rest.size()))) {
    return std::nullopt;
  }
  std::string text(kMaxBytes, '\0');
  const int size =
      LZ4_decompress_safe(block.data(), text.data(), lz4_size(block.size()), lz4_size(kMaxBytes));
  if (size <= 0) return std::nullopt;
  bytes = rest;
  return Dictionary(space, text.substr(0, size));
}

std::string Dictionary::stored() const {
  std::string block(LZ4_compressBound(lz4_size(text_.size())), '\0');
  block.resize(LZ4_compress_default(text_.data(), block.data(), lz4_size(text_.size()),
                                    lz4_size(block.size())));
  std::string bytes(kDictionaryMagic);
  append(bytes, space_);
  append(bytes, static_cast<uint32_t>(block.size()));
  seal(bytes += block);
  return bytes;
}

bool Dictionary::expand(Record& record, char* out) const {
  if (text_.empty() || record.key.size() + record.value.size() > kMaxInlineBytes) return false;
  const int size = LZ4_decompress_safe_usingDict(
      record.value.data(), out, lz4_size(record.value.size()),
      lz4_size(kMaxInlineBytes - record.key.size()), text_.data(), lz4_size(text_.size()));
  if (size < 0) return false;
  record.value = {out, static_cast<size_t>(size)};
  record.encoded = {};
  record.compressed = false;
  return true;
}

struct Compressor::State {
  Dictionary dictionary;
  LZ4_stream_t primed;  ///< With the dictionary. Each value starts from a copy.
  LZ4_stream_t working;
  ValueBuffer block;
  Record record;
  size_t tried = 0;
  size_t tried_bytes = 0;
  size_t saved_bytes = 0;
};

Compressor::Compressor(size_t dictionary_bytes)
    : phase_(dictionary_bytes == 0 ? Phase::declined : Phase::sampling),
      dictionary_bytes_(std::min(dictionary_bytes, Dictionary::kMaxBytes)) {}

Compressor::Compressor(Compressor&&) noexcept = default;
Compressor& Compressor::operator=(Compressor&&) noexcept = default;
Compressor::~Compressor() = default;

const Dictionary* Compressor::dictionary() const {
  return phase_ == Phase::compressing ? &state_->dictionary : nullptr;
}

size_t Compressor::shrink(std::string_view value) {
  state_->working = state_->primed;
  const int size =
      LZ4_compress_fast_continue(&state_->working, value.data(), state_->block.data(),
                                 lz4_size(value.size()), lz4_size(value.size() / 8 * 7), 1);
  return size > 0 ? size : value.size();
}

const Record* Compressor::consider(const Record& record) {
  constexpr size_t kShortestValueBytes = 16;
  constexpr size_t kValuesInTrial = 32;
  const std::string_view value = record.value;
  // A Reader keeps each value that it expands, and one command may read any number of pages.
  if (record.type != Type::string || holds_pages(record.space) ||
      value.size() < kShortestValueBytes || record.key.size() + value.size() > kMaxInlineBytes) {
    return nullptr;
  }
  if (phase_ == Phase::sampling) {
    sample_ += value.substr(0, dictionary_bytes_ - sample_.size());
    if (sample_.size() < dictionary_bytes_) return nullptr;
    state_ = std::make_unique<State>();
    state_->dictionary = {record.space, std::move(sample_)};
    LZ4_initStream(&state_->primed, sizeof state_->primed);
    LZ4_loadDict(&state_->primed, state_->dictionary.text().data(), lz4_size(dictionary_bytes_));
    phase_ = Phase::trying;
    return nullptr;
  }

  const size_t size_bytes = shrink(value);
  if (phase_ == Phase::trying) {
    state_->tried_bytes += record.key.size() + value.size();
    state_->saved_bytes += value.size() - size_bytes;
    if (++state_->tried < kValuesInTrial) return nullptr;
    phase_ = state_->saved_bytes >= state_->tried_bytes / 6 ? Phase::compressing : Phase::declined;
    return nullptr;
  }
  if (size_bytes == value.size()) return nullptr;
  state_->record = {.key = record.key,
                    .value = {state_->block.data(), size_bytes},
                    .expires_at_ms = record.expires_at_ms,
                    .space = record.space,
                    .compressed = true};
  return &state_->record;
}

}  // namespace oneseek::storage
