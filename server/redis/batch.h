#pragma once

#include <array>

#include "server/commands/call.h"

namespace oneseek::server::redis {

using commands::ClientState;
using commands::kBatchKeys;
using commands::Words;

/// A run of GETs, which are looked up together, or of plain SETs, which share a transaction.
class Batch {
 public:
  enum class Kind { none, gets, sets };

  /// `max_size` outlasts the batch, which lowers it while the client reads large values.
  explicit Batch(size_t& max_size) : max_size_(max_size) {}

  /// Whether a batch would do all that `dispatch` does for this client's next requests.
  [[nodiscard]] static bool suits(const ClientState& client) {
    return client.multi == ClientState::Multi::off && client.session.authenticated() &&
           !client.in_subscriber_mode() && !client.services.topics.monitored();
  }

  /// The kind of batch that a request could join.
  [[nodiscard]] static Kind kind_for(const ClientState& client, Words words) {
    if (words.size() < 2 || words[1].size() > storage::kMaxKeyBytes) return Kind::none;
    if (words.size() == 2 && commands::spells(words[0], "get")) return Kind::gets;
    if (words.size() == 3 && commands::spells(words[0], "set") && client.engine != nullptr &&
        words[1].size() + words[2].size() <= kMaxPairBytes) {
      return Kind::sets;
    }
    return Kind::none;
  }

  [[nodiscard]] size_t size() const { return size_; }
  [[nodiscard]] bool full() const { return size_ >= max_size_; }
  [[nodiscard]] Kind kind() const { return kind_; }

  /// Takes a request that starts at `offset` in the input. At most kBatchKeys, all of one kind.
  void add(Kind kind, Words words, size_t offset) {
    kind_ = kind;
    keys_[size_] = words[1];
    values_[size_] = words.back();
    offsets_[size_++] = offset;
  }

  /// Answers the requests and empties the batch. If the session pauses first, returns the offset of
  /// the first one that has no answer.
  [[nodiscard]] std::optional<size_t> run(ClientState& client);

 private:
  /// Keeps a batch's transaction small beside the least memory budget.
  static constexpr size_t kMaxPairBytes = 1024;

  // Each returns how many requests it answered.
  size_t run_gets(ClientState& client);
  size_t run_sets(ClientState& client);
  size_t get_singly(ClientState& client, storage::Reader& reader);
  size_t dispatch_singly(ClientState& client);

  void account(ClientState& client, CommandId command, size_t answered, size_t failed = 0) const;

  size_t& max_size_;
  Kind kind_ = Kind::none;
  size_t size_ = 0;
  std::array<std::string_view, kBatchKeys> keys_;
  std::array<std::string_view, kBatchKeys> values_;
  std::array<size_t, kBatchKeys> offsets_;
};

}  // namespace oneseek::server::redis
