#pragma once

#include <iconv.h>

#include <cstdlib>
#include <memory>
#include <string>
#include <string_view>

#include "client/cli/records/byte_input.h"
#include "oneseek/result.h"
#include "storage/base/limits.h"

namespace oneseek::cli {

/// Room for the longest key and value with every byte of them escaped by another.
inline constexpr size_t kMaxRowBytes = 2 * storage::kMaxValueBytes + (size_t{1} << 20);

/// A window that slides over a file's text, decoded to UTF-8 and without its byte-order mark. What
/// cannot be decoded stays invalid UTF-8, so that whoever checks a row can name its line.
class TextInput {
 public:
  /// This many bytes past the window may be read, as vectorized parsers do.
  static constexpr size_t kPaddingBytes = 64;
  /// The first window holds this much, unless the file is shorter.
  static constexpr size_t kSampleBytes = size_t{128} << 10;

  /// `bytes` must outlive it. With no `encoding`, the text is UTF-8 unless it shows otherwise.
  [[nodiscard]] static Result<std::unique_ptr<TextInput>> open(ByteInput& bytes,
                                                               const std::string& encoding);
  TextInput(const TextInput&) = delete;
  ~TextInput();

  [[nodiscard]] std::string_view window() const { return {text_.get() + begin_, end_ - begin_}; }
  /// Whether the window reaches the end of the file.
  [[nodiscard]] bool at_end() const { return at_end_; }
  /// Whether the window is too long to extend.
  [[nodiscard]] bool full() const { return end_ - begin_ > kMaxRowBytes; }
  void consume(size_t bytes) { begin_ += bytes; }
  /// Moves the window, and at least doubles it unless it becomes `full` or the file ends. So
  /// parsing a long row afresh after each call takes linear time.
  [[nodiscard]] Result<> extend();

  [[nodiscard]] const std::string& name() const { return bytes_.name(); }
  [[nodiscard]] const std::string& content_name() const { return bytes_.content_name(); }
  [[nodiscard]] const std::string& encoding() const { return encoding_; }

 private:
  struct Free {
    void operator()(char* memory) const { std::free(memory); }
  };

  explicit TextInput(ByteInput& bytes) : bytes_(bytes) {}
  [[nodiscard]] Result<> start(const std::string& stated_encoding);
  [[nodiscard]] Result<> reserve(size_t more_bytes);
  [[nodiscard]] Result<size_t> read_some(char* out, size_t max_bytes);
  [[nodiscard]] Result<> read_undecoded();
  [[nodiscard]] Result<> decode();

  ByteInput& bytes_;
  std::string encoding_;
  bool at_end_ = false;
  iconv_t converter_ = nullptr;  ///< Null for UTF-8, which is read straight into the window.
  size_t code_unit_bytes_ = 1;
  std::string undecoded_;

  std::unique_ptr<char, Free> text_;  ///< Grown by realloc, which needs no second copy.
  size_t capacity_bytes_ = 0;
  size_t begin_ = 0;
  size_t end_ = 0;
};

}  // namespace oneseek::cli
