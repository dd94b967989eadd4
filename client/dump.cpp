#include "client/shared_state.h"
#include "oneseek/client.h"

namespace oneseek {

Result<> Client::dump(const DumpOptions& options,
                      const std::function<Result<>(std::string_view piece)>& write) const {
  proto::Request request = client::make_request(proto::OP_DUMP, snapshot_);
  if (options.match) request.set_pattern(*options.match);
  request.set_one_database(options.one_database);
  client::Lease lease;
  do {
    const auto response = lease.connection ? lease.connection->call(request)
                                           : shared_->router->call(database_, request, &lease);
    if (!response) return fail(response.error());
    if (Result<> written = write(response->value()); !written) return written;
    request.set_cursor(response->cursor());
  } while (request.cursor() != 0);
  lease.give_back();
  return {};
}

}  // namespace oneseek
