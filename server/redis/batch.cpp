#include "server/redis/batch.h"

#include "server/commands/dispatch.h"
#include "server/redis/resp_encoder.h"

namespace oneseek::server::redis {
namespace {

Result<storage::Ticket> store_together(Session& session, Words keys, Words values) {
  Result<storage::Transaction> transaction = session.begin();
  ONESEEK_TRY(transaction);
  transaction->expect_writes(keys);
  for (size_t i = 0; i < keys.size(); ++i) ONESEEK_TRY(transaction->put(keys[i], values[i]));
  return transaction->commit();
}

/// After a failure, so that only the keys that meet it get its error. It must not ask whether they
/// are cached: a page that cannot be read never is, and the batch would be loaded again for ever.
size_t get_singly(ClientState& client, storage::Reader& reader, Words keys) {
  const commands::Command* get = commands::command_named("get");
  Replies& replies = client.session.replies();
  size_t answered = 0;
  do {
    if (const auto item = reader.get(keys[answered])) {
      RespEncoder(replies, client.encoder.dialect()).value(*item);
      replies.finish(id_of(get), reader.take_ticket());
    } else {
      reply_with_error(client, get, item.error());
    }
  } while (++answered < keys.size() && !client.session.paused());
  return answered;
}

}  // namespace

std::optional<size_t> Batch::run(ClientState& client) {
  if (size_ == 0) return std::nullopt;
  const size_t answered = kind_ == Kind::gets ? run_gets(client) : run_sets(client);
  if (answered == std::exchange(size_, 0)) return std::nullopt;
  return offsets_[answered];
}

size_t Batch::run_gets(ClientState& client) {
  static const CommandId kGet = id_of(commands::command_named("get"));
  Session& session = client.session;
  const Words keys(keys_.data(), size_);
  storage::Reader& reader = session.reader();
  if (!session.ready_to_read(reader, keys)) return 0;
  std::array<std::optional<storage::Item>, kBatchKeys> items;
  if (!reader.get_many(keys, std::span(items).first(size_)))
    return get_singly(client, reader, keys);

  const storage::Ticket ticket = reader.take_ticket();
  Replies& replies = session.replies();
  RespEncoder reply(replies, client.encoder.dialect());
  size_t answered = 0;
  do {
    items[answered] ? reply.bulk(items[answered]->value) : reply.null();
    replies.finish(kGet, ticket);
  } while (++answered < size_ && !session.paused());
  // Large values fill the reply buffer, and the lookups behind them are wasted.
  max_size_ = answered < size_ ? answered : std::min(max_size_ + 1, kBatchKeys);
  return answered;
}

size_t Batch::run_sets(ClientState& client) {
  static const CommandId kSet = id_of(commands::command_named("set"));
  Session& session = client.session;
  if (!session.ready_to_write()) return 0;
  const auto ticket = store_together(session, {keys_.data(), size_}, {values_.data(), size_});
  if (!ticket) return set_singly(client);
  RespEncoder reply(session.replies(), client.encoder.dialect());
  for (size_t i = 0; i < size_; ++i) {
    reply.ok();
    session.replies().finish(kSet, *ticket);
  }
  return size_;
}

/// After a failure, so that only the requests that meet it get its error.
size_t Batch::set_singly(ClientState& client) {
  for (size_t i = 0; i < size_; ++i) {
    const std::array<std::string_view, 3> words{"set", keys_[i], values_[i]};
    if (client.session.paused() || !dispatch(client, words)) return i;
  }
  return size_;
}

}  // namespace oneseek::server::redis
