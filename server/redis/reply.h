#pragma once

#include <charconv>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "server/session/replies.h"

namespace oneseek::server::redis {

enum class Dialect { resp2 = 2, resp3 = 3 };

/// Encodes values at the end of a connection's unfinished reply.
class Reply {
 public:
  Reply(Replies& out, Dialect dialect) : out_(out), dialect_(dialect) {}

  void ok() { out_.append("+OK\r\n"); }
  /// For our own words only: they are not escaped.
  void status(std::string_view text);
  void error(const Error& error);
  void integer(int64_t number) { header(':', number); }
  void boolean(bool truth) { integer(truth ? 1 : 0); }
  void bulk(std::string_view bytes) {
    header('$', bytes.size());
    out_.append(bytes);
    out_.append("\r\n");
  }
  void bulks(std::initializer_list<std::string_view> several) {
    for (const std::string_view bytes : several) bulk(bytes);
  }
  /// Lines for people to read.
  void verbatim(std::string_view text);
  void null() { out_.append(resp3() ? "_\r\n" : "$-1\r\n"); }
  void null_array() { out_.append(resp3() ? "_\r\n" : "*-1\r\n"); }
  void value(const std::optional<storage::Item>& item) { item ? bulk(item->value) : null(); }

  // Each is followed by its elements.
  void array(size_t elements) { header('*', elements); }
  void set(size_t elements) { header(resp3() ? '~' : '*', elements); }
  void map(size_t pairs) { resp3() ? header('%', pairs) : array(2 * pairs); }

  [[nodiscard]] size_t position() const { return out_.unfinished_bytes(); }
  /// Takes back what was written since `position`. An overflow stays: it has dropped what lay
  /// before, too.
  void rewind(size_t position) {
    if (!overflowed()) out_.rewind(position);
  }
  /// Makes an array of the `elements` written since `position`.
  void array_since(size_t position, size_t elements);
  /// True once the reply is too large to be sent, so that more work on it is wasted.
  [[nodiscard]] bool overflowed() const { return out_.overflowed(); }
  void switch_to(Dialect dialect) { dialect_ = dialect; }

 private:
  static constexpr size_t kMaxHeaderBytes = 24;

  [[nodiscard]] bool resp3() const { return dialect_ == Dialect::resp3; }

  template <typename Number>
  void header(char type, Number number) {
    char* at = out_.reserve(kMaxHeaderBytes);
    *at = type;
    at = std::to_chars(at + 1, at + kMaxHeaderBytes, number).ptr;
    *at++ = '\r';
    *at++ = '\n';
    out_.grow_to(at);
  }

  Replies& out_;
  Dialect dialect_;
};

/// An error that Redis words with a prefix other than ERR, such as WRONGPASS.
[[nodiscard]] Error prefixed_error(std::string_view prefix, std::string_view text);

/// The whole reply for `error`: one line, whatever its message holds, and in Redis's words where
/// Redis has the same error.
[[nodiscard]] std::string encode_error(const Error& error);

/// What EXEC answers when `cause` keeps the whole transaction from taking effect. Not a refusal.
[[nodiscard]] Error transaction_aborted(const Error& cause);

}  // namespace oneseek::server::redis
