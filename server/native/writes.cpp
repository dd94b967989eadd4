#include "server/native/writes.h"

#include <fmt/format.h>

#include "server/native/wire.h"
#include "storage/collections/transfer.h"
#include "storage/system/invariant.h"

namespace oneseek::server::native {
namespace {

Result<int64_t> expiry_of(storage::Transaction& transaction, const proto::Request& write) {
  if (write.expires_at_ms() != 0) return write.expires_at_ms();
  int64_t at_ms = 0;
  if (__builtin_add_overflow(transaction.now_ms(), write.ttl_ms(), &at_ms)) {
    return fail(ErrorCode::invalid_argument, "the time to live is too long for a 64-bit time");
  }
  return at_ms;
}

Result<bool> apply_put(storage::Transaction& transaction, const proto::Request& put) {
  using If = storage::PutOptions::If;
  storage::PutOptions options{.expected = put.expected(), .keep_expiry = put.keep_expiry()};
  switch (put.condition()) {
    case proto::CONDITION_NONE:
      break;
    case proto::CONDITION_ABSENT:
      options.condition = If::absent;
      break;
    case proto::CONDITION_PRESENT:
      options.condition = If::present;
      break;
    case proto::CONDITION_EQUAL:
      options.condition = If::equal;
      break;
    default:
      return fail(ErrorCode::unsupported, fmt::format("this server does not know condition {}",
                                                      static_cast<int>(put.condition())));
  }
  if (put.ttl_ms() != 0 || put.expires_at_ms() != 0) {
    if (put.keep_expiry() || (put.ttl_ms() != 0 && put.expires_at_ms() != 0)) {
      return fail(ErrorCode::invalid_argument,
                  "a put takes at most one of ttl_ms, expires_at_ms and keep_expiry");
    }
    if (put.ttl_ms() < 0 || put.expires_at_ms() < 0) {
      return fail(ErrorCode::invalid_argument, "a put's expiry must be positive");
    }
    const Result<int64_t> at_ms = expiry_of(transaction, put);
    ONESEEK_TRY(at_ms);
    options.expires_at_ms = *at_ms;
  }
  return transaction.put(put.key(), put.value(), options);
}

Result<> apply_import(storage::Transaction& transaction, const proto::Request& piece) {
  if (!proto::KeyType_IsValid(piece.type())) {
    return fail(ErrorCode::unsupported,
                fmt::format("this server does not know type {}", static_cast<int>(piece.type())));
  }
  if (piece.expires_at_ms() < 0)
    return fail(ErrorCode::invalid_argument, "an import's expiry must be positive");
  return import_piece(transaction, {piece.key(), piece.value(), piece.expires_at_ms(),
                                    static_cast<storage::Type>(piece.type()), piece.part()});
}

/// False if a put's condition fails.
Result<bool> apply_batch(storage::Transaction& transaction, const proto::Request& batch,
                         proto::Response& response) {
  for (const proto::Request& write : batch.writes()) {
    const int index = response.numbers_size();
    const Result<int64_t> number = apply_write(transaction, write);
    if (!number) {
      return fail(number.error().code,
                  fmt::format("write {} of the batch: {}", index + 1, number.error().message));
    }
    if (write.op() == proto::OP_PUT && *number == 0) {
      response.clear_numbers();
      response.set_number(index);
      return false;
    }
    response.add_numbers(*number);
  }
  response.set_yes(true);
  return true;
}

}  // namespace

bool reads_its_key(const proto::Request& write) {
  return write.op() != proto::OP_PUT || write.condition() != proto::CONDITION_NONE ||
         write.keep_expiry();
}

Result<int64_t> apply_write(storage::Transaction& transaction, const proto::Request& write) {
  if (!write.snapshot().empty()) {
    return fail(ErrorCode::read_only, "a snapshot is read-only; write to the live data instead");
  }
  ONESEEK_TRY(transaction.check_writable());
  switch (write.op()) {
    case proto::OP_PUT:
      return apply_put(transaction, write);
    case proto::OP_DELETE:
      return transaction.erase(write.key());
    case proto::OP_INCREMENT:
      return transaction.increment(write.key(), write.by());
    case proto::OP_EXPIRE:
      return expiry_of(transaction, write).and_then([&](int64_t at_ms) {
        return transaction.expire(write.key(), at_ms);
      });
    case proto::OP_PERSIST:
      return transaction.persist(write.key());
    case proto::OP_IMPORT:
      return apply_import(transaction, write).map([] { return int64_t{1}; });
    default:
      return fail(
          proto::Op_IsValid(write.op()) ? ErrorCode::invalid_argument : ErrorCode::unsupported,
          "a batch holds only puts, deletes, increments, expires, persists and imports");
  }
}

bool serve_write(storage::Transaction& transaction, const proto::Request& request,
                 Replies& replies) {
  const proto::Op op = request.op();
  proto::Response response;
  const Result<bool> keep = op == proto::OP_BATCH && request.snapshot().empty()
                                ? apply_batch(transaction, request, response)
                                : apply_write(transaction, request).map([&](int64_t number) {
                                    if (op == proto::OP_INCREMENT) {
                                      response.set_number(number);
                                    } else {
                                      response.set_yes(number != 0);
                                    }
                                    return true;
                                  });
  if (transaction.interruption()) {
    (void)transaction.roll_back();
    return false;
  }
  // A refusal tells of the data too, so it waits for what was read.
  if (!keep) {
    reply_error(replies, op, keep.error(), transaction.roll_back());
    return false;
  }
  reply(replies, op, response, *keep ? transaction.commit() : transaction.roll_back());
  return *keep;
}

}  // namespace oneseek::server::native
