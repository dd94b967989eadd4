#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "oneseek/result.h"

namespace oneseek::server::scripts {

inline constexpr size_t kMaxScriptBytes = size_t{4} << 20;

/// A SHA-1 in lower-case hexadecimal, which is how clients name a script.
struct Sha {
  [[nodiscard]] static Sha of(std::string_view bytes);
  /// Takes either case. Nothing if the length is wrong.
  [[nodiscard]] static std::optional<Sha> from_word(std::string_view word);

  [[nodiscard]] std::string_view text() const { return {digits.data(), digits.size()}; }
  bool operator==(const Sha&) const = default;

  struct Hash {
    size_t operator()(const Sha& sha) const { return std::hash<std::string_view>()(sha.text()); }
  };

  std::array<char, 40> digits{};
};

/// A script's text, which all threads share.
struct Script {
  /// What its `#!lua` line says, if it has one.
  enum class Writes { unstated, yes, no };

  /// Reads the `#!lua` line. The rest is left to the compiler.
  [[nodiscard]] static Result<std::shared_ptr<Script>> parse(const Sha& sha, std::string_view body);

  /// Shields it from the cache's next look for a script to drop. It seldom writes to shared memory.
  void note_use() {
    if (!used.load(std::memory_order_relaxed)) used.store(true, std::memory_order_relaxed);
  }

  Sha sha;
  std::string code;  ///< With an empty line in the place of `#!lua`, so that the lines keep count.
  Writes writes = Writes::unstated;

  std::atomic<bool> cached = false;  ///< Lets a thread trust its compiled copy without a lock.
  std::atomic<bool> used = false;
};

}  // namespace oneseek::server::scripts
