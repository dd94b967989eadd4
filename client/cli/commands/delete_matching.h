#pragma once

#include <string>

#include "client/cli/command.h"
#include "oneseek/client.h"

namespace oneseek::cli {

/// Deletes the keys that match, a batch at a time. Unless `confirmed`, it asks on the terminal
/// first. No if it deletes none.
[[nodiscard]] Result<Answer> delete_matching(const Client& client, const std::string& glob,
                                             bool confirmed);

}  // namespace oneseek::cli
