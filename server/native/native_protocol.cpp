#include "server/native/native_protocol.h"

#include <fmt/format.h>

#include <cctype>
#include <vector>

#include "server/native/batches.h"
#include "server/native/calls.h"
#include "server/native/monitored.h"
#include "server/native/reads.h"
#include "server/native/snapshot_requests.h"
#include "server/native/store_requests.h"
#include "server/native/walks.h"
#include "server/native/wire.h"
#include "server/native/writes.h"
#include "server/session/session.h"

namespace oneseek::server::native {
namespace {

using proto::Frame;
using proto::Request;
using proto::Response;
using JobLength = Session::JobLength;

/// A request with more keys, writes or bytes than this is too much for a network thread to keep
/// the memory of; a write, for it to run.
constexpr int kManyItems = 256;
constexpr size_t kManyBytes = size_t{64} << 10;

/// What parsing reuses. A thread serves one request at a time, so connections need none of their
/// own.
struct Scratch {
  Request request;
  std::vector<std::string_view> keys;
};
thread_local Scratch scratch;

bool is_large(const Request& request, const Frame& frame) {
  return frame.size_bytes > kManyBytes ||
         request.keys_size() + request.writes_size() + request.words_size() > kManyItems;
}

/// Of the requests that `run_on_worker` is given.
bool only_reads(proto::Op op) {
  return op == proto::OP_STATS || op == proto::OP_SNAPSHOT_LIST || op == proto::OP_PULL_BEGIN ||
         op == proto::OP_PULL_CHUNK;
}

class NativeProtocol : public Protocol {
 public:
  explicit NativeProtocol(Session& session)
      : session_(session),
        replies_(session.replies()),
        data_(session.services().data),
        demand_(Demand::for_read(session.services(), session.client())) {}

  size_t serve(std::string_view input) override {
    if (calls_ && !calls_->write_pushes()) return 0;
    const bool monitored = session_.services().topics.monitored();
    size_t served = 0;
    while (!session_.paused()) {
      const std::string_view rest = input.substr(served);
      const size_t most_bytes =
          session_.authenticated() ? proto::kMaxBodyBytes : proto::kMaxUnauthenticatedBodyBytes;
      const Frame frame = proto::first_frame(rest, most_bytes);
      if (frame.state == Frame::State::incomplete) break;
      if (frame.state != Frame::State::complete) {
        reply_error(replies_, proto::OP_UNSPECIFIED, unreadable(frame, most_bytes));
        session_.close();
        break;
      }
      size_t run_bytes = 0;
      const bool batching = session_.authenticated() && !monitored;
      if (batching && plain_get_key(frame.body)) {
        run_bytes = batches_.serve_gets(rest);
      } else if (batching && opens_with(frame.body, proto::OP_PUT)) {
        run_bytes = batches_.serve_puts(rest, scratch.request);
      } else if (session_.authenticated() && opens_with(frame.body, proto::OP_BATCH)) {
        if (!session_.ready_to_write()) break;  // Rather than parse it, wait, and parse it again.
      }
      served += run_bytes != 0 || session_.paused() ? run_bytes : serve_frame(frame);
    }
    return served;
  }

  std::string error_reply(const Error& error) const override { return error_frame(error); }

 private:
  Error unreadable(const Frame& frame, size_t most_bytes) const {
    if (frame.state == Frame::State::foreign) {
      return {ErrorCode::invalid_argument,
              fmt::format("this is no frame within the limit of {} MiB. This port speaks oneseek's "
                          "own protocol; Redis clients need the port of --redis-listen",
                          proto::kMaxBodyBytes >> 20)};
    }
    Error error = proto::frame_too_large(frame.size_bytes - proto::kHeaderBytes, most_bytes);
    if (session_.authenticated()) return error;
    return {ErrorCode::unauthenticated,
            "the server needs a password, and until then " + error.message};
  }

  /// Returns the bytes that it has answered: 0 if the request must wait.
  size_t serve_frame(const Frame& frame) {
    Request& request = scratch.request;
    const Result<> parsed = proto::parse_request(frame.body, request);
    const bool large = is_large(request, frame);
    bool answered = true;
    if (!parsed) {
      reply_error(replies_, proto::OP_UNSPECIFIED, parsed.error());
    } else if (!session_.authenticated() && request.op() != proto::OP_AUTH) {
      reply_error(replies_, request.op(),
                  {ErrorCode::unauthenticated, "the server needs a password, and none was given"});
    } else {
      answered = dispatch(request, large);
    }
    if (large) {
      Request().Swap(&request);
      scratch.keys = std::vector<std::string_view>();
    }
    return answered ? frame.size_bytes : 0;
  }

  /// False if the request must wait.
  bool dispatch(Request& request, bool large) {
    const proto::Op op = request.op();
    switch (op) {
      case proto::OP_PING:
        reply(replies_, op, greeting());
        break;
      case proto::OP_AUTH:
        if (session_.authenticate(request.value())) {
          reply(replies_, op, Response());
        } else {
          reply_error(replies_, op, {ErrorCode::unauthenticated, "the password is wrong"});
        }
        break;
      case proto::OP_CALL:
        if (!calls_) calls_ = std::make_unique<Calls>(session_);
        return calls_->serve(request);
      case proto::OP_SELECT:
        serve_select(session_, request.database());
        break;
      case proto::OP_GET:
      case proto::OP_MGET:
      case proto::OP_EXISTS:
      case proto::OP_TTL:
        return look_up(request);
      case proto::OP_SCAN:
      case proto::OP_COUNT:
      case proto::OP_EXPORT:
      case proto::OP_DUMP:
        walk(request);
        break;
      case proto::OP_STATS:
        report_stats(request);
        break;
      case proto::OP_PUT:
      case proto::OP_DELETE:
      case proto::OP_INCREMENT:
      case proto::OP_EXPIRE:
      case proto::OP_PERSIST:
      case proto::OP_IMPORT:
      case proto::OP_BATCH:
        return write(request, large);
      case proto::OP_COMPACT:
        run_on_worker(request, JobLength::lengthy, [this](const Request& compact, Response&) {
          return compact_store(data_, compact);
        });
        break;
      default:
        if (op < proto::OP_SNAPSHOT_CREATE || op > proto::OP_PUSH_COMMIT) {
          reply_error(replies_, op,
                      {ErrorCode::unsupported, fmt::format("oneseekd {} does not know request {}",
                                                           version(), static_cast<int>(op))});
          break;
        }
        run_on_worker(request,
                      SnapshotRequests::is_lengthy(op) ? JobLength::lengthy : JobLength::brief,
                      [this](const Request& taken, Response& response) {
                        return snapshots_.serve(session_.services(), taken, response);
                      });
    }
    return true;
  }

  bool look_up(const Request& request) {
    std::vector<std::string_view>& keys = scratch.keys;
    if (request.op() == proto::OP_GET || request.op() == proto::OP_TTL) {
      keys.assign(1, request.key());
    } else {
      keys.assign(request.keys().begin(), request.keys().end());
    }
    const auto snapshot = snapshot_of(data_, request);
    if (!snapshot) {
      reply_error(replies_, request.op(), snapshot.error());
      return true;
    }
    std::optional<storage::Reader> named;
    storage::Reader& reader =
        *snapshot ? named.emplace(read_and_keep(*snapshot)) : session_.reader();
    reader.select(database_);
    if (!session_.ready_to_read(reader, keys)) return false;
    serve_lookup(session_, reader, request.op(), keys);
    show_monitors(session_, request, replies_);
    return true;
  }

  void report_stats(Request& request) {
    run_on_worker(request, JobLength::brief, [this](const Request& taken, Response& response) {
      return snapshot_of(data_, taken).and_then([&](const auto& snapshot) {
        return list_stats(snapshot ? snapshot->stats() : data_.stats(), response);
      });
    });
  }

  void walk(Request& request) {
    const bool brief = request.op() != proto::OP_COUNT && !request.has_pattern();
    session_.offload([this, taken = std::move(request)](
                         Replies& replies) { walks_.serve(taken, database_, replies); },
                     brief ? JobLength::brief : JobLength::lengthy);
  }

  /// A large batch is left to a worker, and so is a write that turns out to need pages.
  bool write(Request& request, bool large) {
    if (!session_.ready_to_write()) return false;
    if (large && request.op() == proto::OP_BATCH && data_.engine()) {
      write_on_worker(request);
      return true;
    }
    std::vector<std::string_view>& keys = scratch.keys;
    keys.clear();
    if (request.op() != proto::OP_BATCH && reads_its_key(request)) keys.push_back(request.key());
    for (const Request& part : request.writes()) {
      if (reads_its_key(part)) keys.push_back(part.key());
    }
    if (!keys.empty() && !session_.ready_to_read(session_.reader(), keys)) return false;
    if (Result<storage::Transaction> transaction = session_.begin()) {
      transaction->hurry(0);
      if (serve_write(*transaction, request, replies_)) show_monitors(session_, request, replies_);
      if (transaction->interruption()) write_on_worker(request);
    } else {
      reply_error(replies_, request.op(), transaction.error());
    }
    return true;
  }

  void write_on_worker(Request& request) {
    session_.offload(
        [this, store = *data_.engine(), taken = std::move(request)](Replies& replies) {
          storage::Transaction transaction = store->begin_lengthy();
          transaction.select(database_);
          if (serve_write(transaction, taken, replies)) show_monitors(session_, taken, replies);
        },
        JobLength::brief);
  }

  void run_on_worker(Request& request, JobLength length,
                     std::function<Result<>(const Request&, Response&)> work) {
    session_.offload(
        [this, taken = std::move(request), run = std::move(work)](Replies& replies) {
          Response response;
          const Result<> wanted = only_reads(taken.op()) ? demand_.check() : Result<>();
          if (const Result<> done = wanted ? run(taken, response) : wanted) {
            reply(replies, taken.op(), response);
          } else {
            reply_error(replies, taken.op(), done.error());
          }
        },
        length);
  }

  Session& session_;
  Replies& replies_;
  const Data& data_;
  const std::atomic<storage::Database>& database_ = session_.client().database;
  const Demand demand_;  ///< For its reads.
  Batches batches_{session_};
  SnapshotRequests snapshots_;
  Walks walks_{data_, demand_};
  std::unique_ptr<Calls> calls_;  ///< Null until the first call.
};

/// Each Op's name in lower case, without "OP_".
std::vector<std::string> op_labels() {
  std::vector<std::string> labels{"unknown"};
  for (int op = 1; op <= proto::Op_MAX; ++op) {
    std::string& label = labels.emplace_back(proto::Op_Name(op).substr(3));
    for (char& letter : label) letter = static_cast<char>(std::tolower(letter));
  }
  return labels;
}

}  // namespace
}  // namespace oneseek::server::native

namespace oneseek::server {

const ProtocolKind& native_protocol() {
  static const std::vector<std::string> labels = native::op_labels();
  static const ProtocolKind kind{"native", {labels.begin(), labels.end()}, [](Session& session) {
                                   return std::make_unique<native::NativeProtocol>(session);
                                 }};
  return kind;
}

}  // namespace oneseek::server
