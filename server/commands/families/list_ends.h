#pragma once

#include "server/commands/reply.h"
#include "storage/collections/list.h"

namespace oneseek::server::commands {

inline constexpr storage::List::End kLeft = storage::List::End::front;
inline constexpr storage::List::End kRight = storage::List::End::back;

/// Sends each element that it is shown, for as long as the reply can be delivered.
[[nodiscard]] inline storage::List::Visitor send_elements_to(Reply& reply) {
  return [&reply](std::string_view element) {
    reply.bulk(element);
    return !reply.overflowed();
  };
}

}  // namespace oneseek::server::commands
