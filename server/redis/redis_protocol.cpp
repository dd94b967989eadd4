#include "server/redis/redis_protocol.h"

#include "server/commands/dispatch.h"
#include "server/commands/pushes.h"
#include "server/log.h"
#include "server/redis/batch.h"
#include "server/redis/lookahead.h"
#include "server/redis/request_parser.h"
#include "server/redis/resp_encoder.h"
#include "server/session/demand.h"

namespace oneseek::server {
namespace redis {
namespace {

constexpr RequestLimits kSignedInLimits{.words = size_t{4} << 20,
                                        .word_bytes = storage::kMaxValueBytes,
                                        .request_bytes = kMaxRequestBytes};
constexpr RequestLimits kStrangerLimits{kMaxUnauthenticatedBytes, kMaxUnauthenticatedBytes,
                                        kMaxUnauthenticatedBytes};
/// How many words a thread keeps room for between requests.
constexpr size_t kWordsKept = 4096;

class RedisProtocol final : public Protocol {
 public:
  explicit RedisProtocol(Session& session)
      : encoder_(session.replies(), commands::Dialect::basic, &session.services().activity),
        client_(session, encoder_) {}

  size_t serve(std::string_view input) override {
    thread_local std::vector<std::string_view> words;
    const size_t served_bytes = serve(input, words);
    if (words.capacity() > kWordsKept) words = std::vector<std::string_view>();
    parser_.release_words();
    return served_bytes;
  }

  [[nodiscard]] std::string error_reply(const Error& error) const override {
    return encode_error(error, &client_.services.activity);
  }

 private:
  size_t serve(std::string_view input, std::vector<std::string_view>& words) {
    using Status = RequestParser::Status;
    Session& session = client_.session;
    if (client_.transfer && !client_.transfer->end_mark.empty()) [[unlikely]] {
      send_dump();
      return input.size();
    }
    if (client_.feeder) [[unlikely]]
      return client_.feeder->serve(session, input);
    if (client_.subscriber && !write_pushes(client_)) return 0;
    Batch batch(batch_keys_);
    Lookahead lookahead;
    bool batching = Batch::suits(client_) && !encoder_.silent();
    for (std::string_view rest = input;;) {
      const size_t offset = input.size() - rest.size();
      words.clear();
      const Status status =
          parser_.parse(rest, session.authenticated() ? kSignedInLimits : kStrangerLimits, words);
      const Batch::Kind kind = batching ? Batch::kind_for(client_, words) : Batch::Kind::none;
      if (kind != batch.kind() || batch.full()) {
        if (const std::optional<size_t> unanswered = batch.run(client_)) {
          parser_.restart();
          return *unanswered;
        }
      }
      if (status == Status::incomplete || (batch.size() == 0 && session.paused())) return offset;
      if (kind != Batch::Kind::none) [[likely]] {
        batch.add(kind, words, offset);
      } else if (status == Status::malformed) {
        hang_up();
        return input.size();
      } else if (!words.empty()) {
        if (batching) lookahead.prepare(session, words, rest);
        if (!dispatch(client_, words)) return offset;
        // After an offload the state belongs to the worker.
        if (session.paused()) return input.size() - rest.size();
        session.lap();  // That time is no part of the next batch's.
        batching = Batch::suits(client_) && !encoder_.silent();
      }
    }
  }

  /// Each job sends one portion. After a failure the connection ends without the mark.
  void send_dump() {
    if (!client_.transfer->dump) return client_.session.close();
    client_.session.offload([this](Replies& replies) {
      commands::DumpTransfer& transfer = *client_.transfer;
      const Result<std::string> portion =
          Demand::for_read(client_.services, client_.record).check_long_work().and_then([&] {
            return transfer.dump->next();
          });
      if (portion) replies.append(*portion);
      if (portion && transfer.dump->finished()) replies.append(transfer.end_mark);
      if (!portion) log_warning("a dump has ended early: " + portion.error().message);
      if (!replies.finish_push() || !portion || transfer.dump->finished()) transfer.dump.reset();
    });
  }

  void hang_up() {
    const std::string when = client_.session.authenticated() ? "" : ", before AUTH";
    reply_with_error(client_, nullptr,
                     {ErrorCode::invalid_argument, "Protocol error: " + parser_.error() + when});
    client_.session.close();
  }

  RespEncoder encoder_;
  ClientState client_;
  RequestParser parser_;
  size_t batch_keys_ = kBatchKeys;
};

}  // namespace
}  // namespace redis

ProtocolKind redis_protocol() {
  ProtocolKind kind{.name = "redis"};
  for (const commands::Command& command : commands::command_table()) {
    kind.commands.push_back(command.name);
  }
  kind.commands.emplace_back("unknown");
  kind.open = [](Session& session) { return std::make_unique<redis::RedisProtocol>(session); };
  return kind;
}

}  // namespace oneseek::server
