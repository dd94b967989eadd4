#pragma once

#include <string_view>
#include <vector>

namespace oneseek::server::replication {

/// A primary passes some commands on in words that Redis 7.0 would not take from a client. This
/// turns those into words that it would, and leaves all others as they are.
void undo_rewrite(std::vector<std::string_view>& words);

}  // namespace oneseek::server::replication
