#include "server/native/calls.h"

#include <vector>

#include "server/commands/dispatch.h"
#include "server/commands/pushes.h"

namespace oneseek::server::native {
namespace {

/// What the Redis port's parser would have refused, or could not have said.
Result<> check_call(const proto::Request& request) {
  if (!request.snapshot().empty()) {
    return fail(ErrorCode::unsupported, "a call works on the live data, and not on a snapshot");
  }
  for (const std::string& word : request.words()) {
    if (word.size() <= storage::kMaxValueBytes) continue;
    return fail(
        ErrorCode::limit_exceeded,
        "a word is over the limit of " + std::to_string(storage::kMaxValueBytes >> 20) + " MiB");
  }
  return {};
}

}  // namespace

bool Calls::serve(const proto::Request& request) {
  if (const Result<> checked = check_call(request); !checked) {
    commands::turn_away(client_, nullptr, checked.error());
    return true;
  }
  const std::vector<std::string_view> words(request.words().begin(), request.words().end());
  return commands::dispatch(client_, words);
}

bool Calls::write_pushes() {
  return commands::write_pushes(client_);
}

}  // namespace oneseek::server::native
