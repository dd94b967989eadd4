#include "server/redis/resp_encoder.h"

#include <algorithm>

namespace oneseek::server::redis {

void RespEncoder::start(Replies& replies) {
  out_ = &replies;
  out_->rewind();
}

void RespEncoder::finish(const commands::Command* command, storage::Ticket ticket, bool is_error) {
  if (!silent()) return out_->finish(commands::id_of(command), ticket, is_error);
  out_->finish_unheard(commands::id_of(command), ticket, is_error);
  if (replies_to_skip_ != 0) --replies_to_skip_;
}

bool RespEncoder::set_replying(Replying mode) {
  if (mode != Replying::skip) replying_off_ = mode == Replying::off;
  replies_to_skip_ = mode == Replying::skip ? 2 : 0;  // Its own, and the next.
  return true;
}

void RespEncoder::error(const Error& error) {
  out_->append(encode_error(error, activity_));
}

void RespEncoder::promise(Type type) {
  if (silent()) return;
  switch (type) {
    case Type::integer:
      return out_->promise(':');
    case Type::bulk:
      return out_->promise('$');
    case Type::array:
      return out_->promise('*');
    case Type::map:
      return out_->promise(rich() ? '%' : '*');
  }
}

void RespEncoder::rewind(size_t position) {
  // An overflow has dropped what lay before `position`, too.
  if (!overflowed()) out_->rewind(position);
}

void RespEncoder::array_since(size_t position, size_t elements) {
  const size_t header_position = out_->unfinished_bytes();
  array(elements);
  if (overflowed()) return;
  char* const end = out_->reserve(0);
  char* const first = end - out_->unfinished_bytes();
  std::rotate(first + position, first + header_position, end);
}

void RespEncoder::rich_verbatim(std::string_view format, std::string_view text) {
  header('=', format.size() + 1 + text.size());
  out_->append(format);
  line(":", text);
}

void RespEncoder::line(std::string_view type, std::string_view text) {
  out_->append(type);
  out_->append(text);
  out_->append("\r\n");
}

std::string encode_error(const Error& error, Activity* activity) {
  const std::string text = commands::error_text(error);
  if (activity != nullptr) activity->count_error(text);
  return "-" + text + "\r\n";
}

}  // namespace oneseek::server::redis
