#pragma once

#include "proto/messages.h"
#include "server/commands/encoder.h"

namespace oneseek::server::native {

/// Writes what a command answers as the `nodes` of a Response, and each push as a frame of its own.
/// A command that answers only with pushes, as SUBSCRIBE does, gets an OK behind them, so that
/// every request still has exactly one response. The dialect is always the rich one.
class CallEncoder final : public commands::Encoder {
 public:
  explicit CallEncoder(Replies& out) : Encoder(commands::Dialect::rich), out_(&out) {}

  void start(Replies& replies) override;
  void finish(const commands::Command* command, storage::Ticket ticket, bool is_error) override;
  void end_push() override;

  void status(std::string_view text) override { node(proto::TYPE_STATUS, 0, text); }
  void error(const Error& error) override;
  void integer(int64_t number) override { node(proto::TYPE_INTEGER, number); }
  void bulk(std::string_view bytes) override { node(proto::TYPE_STRING, 0, bytes); }
  void null() override { node(proto::TYPE_NIL, 0); }
  void array(size_t elements) override { parent(proto::TYPE_ARRAY, elements); }

  [[nodiscard]] size_t position() const override { return out_->unfinished_bytes(); }
  void rewind(size_t position) override;
  void array_since(size_t position, size_t elements) override;
  [[nodiscard]] bool overflowed() const override;

 private:
  void rich_boolean(bool truth) override { node(proto::TYPE_BOOLEAN, truth ? 1 : 0); }
  void rich_real(double number) override { node(proto::TYPE_REAL, 0, real_text(number)); }
  void rich_big_number(std::string_view digits) override {
    node(proto::TYPE_BIG_NUMBER, 0, digits);
  }
  void rich_verbatim(std::string_view /*format*/, std::string_view text) override {
    node(proto::TYPE_VERBATIM, 0, text);
  }
  void rich_set(size_t elements) override { parent(proto::TYPE_SET, elements); }
  void rich_map(size_t pairs) override { parent(proto::TYPE_MAP, 2 * pairs); }
  void rich_push(size_t elements) override;

  void node(proto::Type type, int64_t number, std::string_view text = {});
  void parent(proto::Type type, size_t children) { node(type, static_cast<int64_t>(children)); }
  void open_frame();
  void close_frame();
  /// Where this position is in memory, until more is written.
  [[nodiscard]] char* address_of(size_t place) const;

  Replies* out_;
  size_t body_position_ = 0;  ///< Of the open frame.
  bool in_push_ = false;
};

}  // namespace oneseek::server::native
