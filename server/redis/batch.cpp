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
  const auto found = std::span(items).first(size_);
  if (!reader.get_many(keys, found, storage::Fetch::stored)) return get_singly(client, reader);
  const auto is_root = [](const auto& item) { return item && item->type != storage::Type::string; };
  if (std::ranges::any_of(found, is_root)) [[unlikely]] {
    return dispatch_singly(client);
  }

  const storage::Ticket ticket = reader.take_ticket();
  Replies& replies = session.replies();
  RespEncoder reply(replies, client.encoder.dialect());
  size_t answered = 0;
  size_t hits = 0;
  do {
    items[answered] ? reply.bulk(items[answered]->value) : reply.null();
    hits += items[answered] ? 1 : 0;
    replies.finish(kGet, ticket);
  } while (++answered < size_ && !session.paused());
  // Large values fill the reply buffer, and the lookups behind them are wasted.
  max_size_ = answered < size_ ? answered : std::min(max_size_ + 1, kBatchKeys);
  client.services.activity.count_lookups(answered, hits);
  account(client, kGet, answered);
  return answered;
}

/// After a failure, so that only the keys that meet it get its error. It must not ask whether they
/// are cached: a page that cannot be read never is, and the batch would be loaded again for ever.
size_t Batch::get_singly(ClientState& client, storage::Reader& reader) {
  const commands::Command* get = commands::command_named("get");
  Replies& replies = client.session.replies();
  size_t answered = 0;
  size_t failed = 0;
  do {
    if (const auto item = reader.get(keys_[answered])) {
      RespEncoder(replies, client.encoder.dialect()).value(*item);
      replies.finish(id_of(get), reader.take_ticket());
      client.services.activity.count_lookups(1, *item ? 1 : 0);
    } else {
      reply_with_error(client, get, item.error());
      ++failed;
    }
  } while (++answered < size_ && !client.session.paused());
  account(client, id_of(get), answered, failed);
  return answered;
}

size_t Batch::run_sets(ClientState& client) {
  static const CommandId kSet = id_of(commands::command_named("set"));
  Session& session = client.session;
  if (client.follows_primary()) return dispatch_singly(client);
  // One of the keys may hold what a waiter has been woken for.
  if (client.lines->any_due()) [[unlikely]]
    return dispatch_singly(client);
  if (!session.ready_to_write()) return 0;
  const auto ticket = store_together(session, {keys_.data(), size_}, {values_.data(), size_});
  if (!ticket) return dispatch_singly(client);
  RespEncoder reply(session.replies(), client.encoder.dialect());
  for (size_t i = 0; i < size_; ++i) {
    reply.ok();
    session.replies().finish(kSet, *ticket);
  }
  account(client, kSet, size_);
  return size_;
}

/// Each of the first `answered` requests is charged an equal share of the batch's time.
void Batch::account(ClientState& client, CommandId command, size_t answered, size_t failed) const {
  const std::chrono::nanoseconds time = client.session.lap();
  client.services.activity.count_calls(command, answered, failed, time);
  SlowLog& slow_log = client.services.slow_log;
  if (!slow_log.wants(time)) [[likely]] {
    return;
  }
  const std::chrono::nanoseconds share = time / static_cast<int64_t>(answered);
  const bool gets = kind_ == Kind::gets;
  for (size_t i = 0; i < answered && slow_log.wants(share); ++i) {
    const std::array<std::string_view, 3> words{gets ? "GET" : "SET", keys_[i], values_[i]};
    slow_log.add(Words(words).first(gets ? 2 : 3), share, client.record);
  }
}

/// After a failed write, so that only the requests that meet it get its error. Also for a GET of a
/// paged string, which may have to leave this thread.
size_t Batch::dispatch_singly(ClientState& client) {
  const bool gets = kind_ == Kind::gets;
  for (size_t i = 0; i < size_; ++i) {
    const std::array<std::string_view, 3> words{gets ? "get" : "set", keys_[i], values_[i]};
    if (client.session.paused() || !dispatch(client, Words(words).first(gets ? 2 : 3))) return i;
  }
  return size_;
}

}  // namespace oneseek::server::redis
