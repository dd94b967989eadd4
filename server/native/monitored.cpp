#include "server/native/monitored.h"

#include "server/commands/monitor.h"

namespace oneseek::server::native {
namespace {

std::string line_for(const ClientRecord& client, const proto::Request& request) {
  const std::string name(proto::Op_Name(request.op()));
  const std::string amount = std::to_string(request.by());
  std::vector<std::string_view> words{name};
  if (request.op() == proto::OP_MGET || request.op() == proto::OP_EXISTS) {
    words.insert(words.end(), request.keys().begin(), request.keys().end());
  } else {
    words.emplace_back(request.key());
  }
  if (request.op() == proto::OP_PUT) words.emplace_back(request.value());
  if (request.op() == proto::OP_INCREMENT) words.emplace_back(amount);
  return commands::monitor_line(client, commands::Origin::client, words);
}

}  // namespace

void show_monitors(const Session& session, const proto::Request& request, const Replies& replies) {
  Services& services = session.services();
  const ClientRecord& client = session.client();
  if (!services.topics.monitored()) return;
  pubsub::Outbox outbox(services.topics, services.buffers);
  if (request.op() == proto::OP_BATCH) {
    for (const proto::Request& write : request.writes()) {
      outbox.show_monitors(line_for(client, write));
    }
  } else {
    outbox.show_monitors(line_for(client, request));
  }
  services.courier.send(outbox.take(), replies.newest_ticket());
}

}  // namespace oneseek::server::native
