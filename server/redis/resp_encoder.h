#pragma once

#include <charconv>
#include <cstdint>
#include <string>
#include <string_view>

#include "server/commands/encoder.h"
#include "server/metrics/activity.h"

namespace oneseek::server::redis {

/// Writes RESP2 for the basic dialect, and RESP3 for the rich one. It is final, and what a Batch
/// calls is inline, so that plain GET and SET pay for no virtual call.
class RespEncoder final : public commands::Encoder {
 public:
  /// Its errors count in `activity`, if that is given.
  RespEncoder(Replies& out, commands::Dialect dialect, Activity* activity = nullptr)
      : Encoder(dialect), out_(&out), activity_(activity) {}

  void start(Replies& replies) override;
  void finish(const commands::Command* command, storage::Ticket ticket, bool is_error) override;

  void status(std::string_view text) override { line("+", text); }
  void ok() override { out_->append("+OK\r\n"); }
  void error(const Error& error) override;
  void integer(int64_t number) override { header(':', number); }
  void bulk(std::string_view bytes) override {
    header('$', bytes.size());
    out_->append(bytes);
    out_->append("\r\n");
  }
  void null() override { out_->append(rich() ? "_\r\n" : "$-1\r\n"); }
  void null_array() override { out_->append(rich() ? "_\r\n" : "*-1\r\n"); }
  void array(size_t elements) override { header('*', elements); }
  void promise(Type type) override;
  [[nodiscard]] bool set_replying(Replying mode) override;
  [[nodiscard]] bool begin_transfer(std::string_view mark) override {
    if (!silent()) mark.empty() ? ok() : line("$EOF:", mark);
    return !silent();
  }
  /// Whether the next reply will be dropped.
  [[nodiscard]] bool silent() const { return replying_off_ || replies_to_skip_ != 0; }

  [[nodiscard]] size_t position() const override { return out_->unfinished_bytes(); }
  void rewind(size_t position) override;
  void array_since(size_t position, size_t elements) override;
  [[nodiscard]] bool overflowed() const override { return out_->overflowed(); }

 private:
  static constexpr size_t kMaxHeaderBytes = 24;

  void rich_boolean(bool truth) override { line("#", truth ? "t" : "f"); }
  void rich_real(double number) override { line(",", real_text(number)); }
  void rich_big_number(std::string_view digits) override { line("(", digits); }
  void rich_verbatim(std::string_view format, std::string_view text) override;
  void rich_set(size_t elements) override { header('~', elements); }
  void rich_map(size_t pairs) override { header('%', pairs); }
  void rich_push(size_t elements) override { header('>', elements); }

  void line(std::string_view type, std::string_view text);

  template <typename Number>
  void header(char type, Number number) {
    char* at = out_->reserve(kMaxHeaderBytes);
    *at = type;
    at = std::to_chars(at + 1, at + kMaxHeaderBytes, number).ptr;
    *at++ = '\r';
    *at++ = '\n';
    out_->grow_to(at);
  }

  Replies* out_;
  Activity* activity_;
  bool replying_off_ = false;
  int replies_to_skip_ = 0;
};

/// The whole reply for `error`, which counts in `activity` if that is given.
[[nodiscard]] std::string encode_error(const Error& error, Activity* activity = nullptr);

}  // namespace oneseek::server::redis
