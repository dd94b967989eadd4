#include "server/native/store_requests.h"

#include <fmt/format.h>

#include "server/native/wire.h"
#include "storage/base/named_stats.h"

namespace oneseek::server::native {

proto::Response greeting() {
  proto::Response response;
  response.set_value(std::string(version()));
  return response;
}

Result<> list_stats(const storage::Stats& stats, proto::Response& response) {
  storage::for_each_stat(stats, [&](const std::string& name, uint64_t value) {
    proto::Stat& stat = *response.add_stats();
    stat.set_name(name);
    stat.set_value(value);
  });
  return {};
}

Result<> compact_store(const Data& data, const proto::Request& request) {
  if (!request.snapshot().empty()) return fail(ErrorCode::read_only, "a snapshot is read-only");
  return data.engine().and_then([](storage::Engine* engine) { return engine->compact(); });
}

void serve_select(Session& session, storage::Database database) {
  const size_t databases = session.services().config.databases;
  if (database < databases) {
    session.client().database = database;
    return reply(session.replies(), proto::OP_SELECT, proto::Response());
  }
  reply_error(session.replies(), proto::OP_SELECT,
              {ErrorCode::invalid_argument,
               fmt::format("there is no database {}: the server has 0 to {}, as --databases says",
                           database, databases - 1)});
}

}  // namespace oneseek::server::native
