#pragma once

#include <string_view>

#include "server/commands/words.h"
#include "server/session/session.h"

namespace oneseek::server::redis {

/// Lets the cache misses of pipelined commands overlap, as those of a Batch of GETs do, although
/// the commands then run one by one. It lasts for one `serve`.
class Lookahead {
 public:
  /// Call it before a request runs. `rest` is the input behind that request.
  void prepare(Session& session, commands::Words words, std::string_view rest) {
    if (!rest.empty() && rest.size() < unseen_bytes_) look(session, words, rest);
  }

 private:
  void look(Session& session, commands::Words words, std::string_view rest);

  size_t unseen_bytes_ = SIZE_MAX;  ///< At the end of the input.
};

}  // namespace oneseek::server::redis
