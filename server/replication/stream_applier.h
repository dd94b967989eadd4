#pragma once

#include <string>
#include <vector>

#include "server/redis/request_parser.h"
#include "server/replication/stream_client.h"
#include "server/replication/tenure.h"

namespace oneseek::server::replication {

/// Applies the commands that a Redis or Valkey sends, many in one transaction with the position
/// after them. A *unit* is one command, or all from a MULTI to its EXEC, and is never split.
class StreamApplier {
 public:
  explicit StreamApplier(Tenure& tenure);

  /// Append the stream's next bytes to it.
  [[nodiscard]] std::string& input() { return input_; }
  /// Applies the whole units in the input, and waits until they are durable. It stops for good at
  /// the first that fails. True if the primary has asked for an acknowledgement.
  [[nodiscard]] Result<bool> apply();

 private:
  [[nodiscard]] Result<> find_units();
  [[nodiscard]] Result<> write_units();
  [[nodiscard]] Result<> run_unit(storage::Transaction& transaction, std::string_view unit,
                                  StreamPosition& position);
  [[nodiscard]] Error explain(Error cause, const StreamPosition& position) const;

  Tenure& tenure_;
  StreamClient client_;
  std::string input_;
  std::vector<std::string_view> words_;
  bool asked_to_acknowledge_ = false;

  // How far `find_units` has come in the input.
  redis::RequestParser scanner_;
  std::vector<std::string_view> units_;
  size_t unit_at_ = 0;
  size_t scanned_bytes_ = 0;
  bool in_multi_ = false;
};

}  // namespace oneseek::server::replication
