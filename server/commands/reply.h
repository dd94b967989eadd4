#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>

#include "oneseek/result.h"
#include "storage/base/item.h"

namespace oneseek::server::commands {

/// Which types a reader of replies knows. The numbers are those of HELLO.
enum class Dialect { basic = 2, rich = 3 };

/// Takes what a command answers: one value, in which an array, set, map or push is followed by its
/// elements. A subclass encodes it, builds a tree of it, or drops it. Views last only for the call.
class Reply {
 public:
  explicit Reply(Dialect dialect) : dialect_(dialect) {}
  Reply(const Reply&) = delete;
  Reply& operator=(const Reply&) = delete;
  virtual ~Reply() = default;

  [[nodiscard]] Dialect dialect() const { return dialect_; }
  void switch_to(Dialect dialect) { dialect_ = dialect; }

  // The basic types.

  /// `text` must hold no line end.
  virtual void status(std::string_view text) = 0;
  virtual void ok() { status("OK"); }
  /// For its words, see `error_text`.
  virtual void error(const Error& error) = 0;
  virtual void integer(int64_t number) = 0;
  virtual void bulk(std::string_view bytes) = 0;
  virtual void null() = 0;
  /// A null in the place of an array.
  virtual void null_array() { null(); }
  virtual void array(size_t elements) = 0;

  void zero_or_one(bool truth) { integer(truth ? 1 : 0); }
  void value(const std::optional<storage::Item>& item) { item ? bulk(item->value) : null(); }
  void bulks(std::initializer_list<std::string_view> several) {
    for (const std::string_view bytes : several) bulk(bytes);
  }

  // The rich types. In the basic dialect each becomes the basic type that Redis sends for it.

  void boolean(bool truth) { rich() ? rich_boolean(truth) : zero_or_one(truth); }
  void real(double number) { rich() ? rich_real(number) : bulk(real_text(number)); }
  void big_number(std::string_view digits) { rich() ? rich_big_number(digits) : bulk(digits); }
  /// Lines for people to read. `format` has three letters, such as "txt".
  void verbatim(std::string_view format, std::string_view text) {
    rich() ? rich_verbatim(format, text) : bulk(text);
  }
  void set(size_t elements) { rich() ? rich_set(elements) : array(elements); }
  void map(size_t pairs) { rich() ? rich_map(pairs) : array(2 * pairs); }
  /// A message that answers no request.
  void push(size_t elements) { rich() ? rich_push(elements) : array(elements); }

  /// As Redis 7.0 prints a double: 17 significant digits, "inf", "-inf" or "nan".
  [[nodiscard]] static std::string real_text(double number);

  enum class Type { integer, bulk, array, map };
  /// Names the type of the value that long work is about to produce. See Replies::promise.
  virtual void promise(Type /*type*/) {}

  enum class Replying { on, off, skip };
  /// CLIENT REPLY, from this reply on. False if the protocol answers every request.
  [[nodiscard]] virtual bool set_replying(Replying /*mode*/) { return false; }

  /// Begins bytes of unknown length, which the protocol sends after this reply. They end with
  /// `mark`, or with the connection if that is empty. False if the protocol has no such form.
  [[nodiscard]] virtual bool begin_transfer(std::string_view /*mark*/) { return false; }

  // Going back.

  /// The place between two values, in any unit.
  [[nodiscard]] virtual size_t position() const = 0;
  /// Takes back what was written since `position`. An overflow stays.
  virtual void rewind(size_t position) = 0;
  /// Makes an array of the `elements` written since `position`.
  virtual void array_since(size_t position, size_t elements) = 0;
  /// True once the reply is too large to be delivered, so that more work on it is wasted.
  [[nodiscard]] virtual bool overflowed() const = 0;

 protected:
  [[nodiscard]] bool rich() const { return dialect_ == Dialect::rich; }

 private:
  virtual void rich_boolean(bool truth) = 0;
  virtual void rich_real(double number) = 0;
  virtual void rich_big_number(std::string_view digits) = 0;
  virtual void rich_verbatim(std::string_view format, std::string_view text) = 0;
  virtual void rich_set(size_t elements) = 0;
  virtual void rich_map(size_t pairs) = 0;
  virtual void rich_push(size_t elements) = 0;

  Dialect dialect_;
};

}  // namespace oneseek::server::commands
