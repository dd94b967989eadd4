#pragma once

#include <cstring>
#include <memory>
#include <string>
#include <string_view>

#include "client/cli/bench/workload.h"
#include "client/socket.h"
#include "storage/hash/families.h"

namespace oneseek::cli {

/// Keys are "key:" and twelve digits, as redis-benchmark's.
inline constexpr uint64_t kMaxBenchKeys = 1'000'000'000'000;

/// A protocol, as far as the load generator needs it. Both are sent alike, by copying a finished
/// request and putting the key's digits and a new value in, so that neither is dearer to generate.
class Dialect {
 public:
  enum class Outcome { incomplete, hit, miss, stored, error, unreadable };

  struct Parsed {
    Outcome outcome = Outcome::incomplete;
    size_t size_bytes = 0;
    std::string_view error;  ///< Lasts until the next call.
  };

  virtual ~Dialect() = default;

  /// A socket that has passed any authentication, and is in `database`.
  [[nodiscard]] virtual Result<client::Socket> connect(const client::Address& address,
                                                       const ClientOptions& options,
                                                       const std::optional<client::TlsContext>& tls,
                                                       uint32_t database) = 0;
  /// The reply at the start of `input`.
  [[nodiscard]] virtual Parsed parse(std::string_view input, bool to_write) = 0;

  void append(std::string& out, Workload::Step step) {
    const Pattern& pattern = step.write ? write_ : read_;
    const size_t digits_end = out.size() + pattern.digits_end;
    out += pattern.bytes;
    if (step.write) draw_value(&out[digits_end - pattern.digits_end + value_start_]);
    for (char* digit = &out[digits_end]; step.key != 0; step.key /= 10) {
      *--digit = static_cast<char>('0' + step.key % 10);
    }
  }

 protected:
  static constexpr std::string_view kZeroKey = "key:000000000000";

  /// Takes a read of kZeroKey, and a write of `value`, which has only letters, to it.
  Dialect(std::string read, std::string write, std::string_view value)
      : read_(std::move(read)),
        write_(std::move(write)),
        value_start_(write_.bytes.find(value, write_.digits_end)),
        value_bytes_(value.size()) {}

 private:
  struct Pattern {
    explicit Pattern(std::string request)
        : bytes(std::move(request)), digits_end(bytes.find(kZeroKey) + kZeroKey.size()) {}

    std::string bytes;
    size_t digits_end;
  };

  /// Random bytes, so that no server gains by compressing them.
  void draw_value(char* out) {
    for (size_t done = 0; done < value_bytes_; done += sizeof draws_) {
      const uint64_t word = storage::mix(draws_ += 0x9e3779b97f4a7c15);
      std::memcpy(out + done, &word, std::min(sizeof word, value_bytes_ - done));
    }
  }

  Pattern read_;
  Pattern write_;
  size_t value_start_;
  size_t value_bytes_;
  uint64_t draws_ = std::random_device()();
};

[[nodiscard]] Result<std::unique_ptr<Dialect>> native_dialect(std::string_view value,
                                                              std::string_view snapshot);
[[nodiscard]] std::unique_ptr<Dialect> redis_dialect(std::string_view value);

}  // namespace oneseek::cli
