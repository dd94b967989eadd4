#pragma once

#include "server/commands/client_state.h"
#include "storage/system/invariant.h"

namespace oneseek::server::redis {

/// The release of Redis whose behaviour the commands follow.
inline constexpr std::string_view kRedisVersion = "7.0.0";

struct Status {
  storage::Stats stats;
  bool healthy = true;
};

/// What a command's flags entitle it to. The rest may be null.
struct Access {
  storage::Reader* reader = nullptr;  ///< The transaction, if there is one.
  storage::Transaction* transaction = nullptr;
  const Status* status = nullptr;
};

/// One run of one command.
struct Call : Request, Access {
  ClientState& client;
  Reply reply;

  /// Replies with an outcome of the engine as an integer, or passes its error on.
  template <typename Number>
  [[nodiscard]] Result<> answer(const Result<Number>& outcome) {
    ONESEEK_TRY(outcome);
    reply.integer(static_cast<int64_t>(*outcome));
    return {};
  }

  /// The value of the key in word `at`, which is empty if the key is absent.
  [[nodiscard]] Result<std::string_view> value_or_empty(
      size_t at = 1, storage::Fetch fetch = storage::Fetch::value) {
    const auto item = reader->get(words[at], fetch);
    ONESEEK_TRY(item);
    return item->value_or(storage::Item{}).value;
  }
};

namespace commands {

using Handler = Result<>(Call& call);

// strings.cpp: whole values
Handler get, mget, set, setnx, setex, psetex, mset, msetnx, getset, getdel, getex;
/// Whether a SET with these words has no need to look its key up.
[[nodiscard]] bool is_blind_set(Words words);

// ranges.cpp: bytes and bits within a value
Handler append, strlen, getrange, setrange, getbit, setbit, bitcount;

// lcs.cpp
Handler lcs;

// counters.cpp
Handler incr, decr, incrby, decrby, incrbyfloat;

// keys.cpp: named keys, whatever they hold
Handler del, exists, type, rename, renamenx, copy;

// keyspace.cpp: the whole store
Handler randomkey, scan, keys, dbsize, flushdb;

// expiries.cpp
Handler expire, pexpire, expireat, pexpireat, persist, ttl, pttl, expiretime, pexpiretime;

// transactions.cpp
Handler multi, exec, discard, watch, unwatch;

// connection.cpp
Handler ping, echo, select, hello, auth, reset, quit, client_id, client_setname, client_getname,
    client_setinfo, client_list;

// reflection.cpp: what the command table says
Handler command_info, command_count, command_list, command_getkeys, help;

// status.cpp: the state of the server
Handler config_get, info, time;

}  // namespace commands
}  // namespace oneseek::server::redis
