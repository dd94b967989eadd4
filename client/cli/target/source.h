#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "oneseek/client.h"
#include "storage/collections/piece.h"

namespace oneseek::cli {

/// What the reading commands read: a server or a snapshot file. The calls are Client's.
class Source {
 public:
  using Values = std::vector<std::optional<std::string>>;
  using Visitor = std::function<Result<>(const Entry& entry)>;

  virtual ~Source() = default;

  /// Chooses the database of the calls that follow. It is under storage::kMaxDatabases.
  virtual void select(uint32_t database) = 0;
  [[nodiscard]] virtual Result<> ping() = 0;
  [[nodiscard]] virtual Result<Values> get_many(const std::vector<std::string>& keys) = 0;
  [[nodiscard]] virtual Result<std::vector<bool>> exists_many(
      const std::vector<std::string>& keys) = 0;
  [[nodiscard]] virtual Result<Ttl> ttl(const std::string& key) = 0;
  /// Stops at the visitor's first error. For values, ask `with_collections`.
  [[nodiscard]] virtual Result<> scan(const ScanOptions& options, const Visitor& visit) = 0;
  [[nodiscard]] virtual Result<> dump(const DumpOptions& options,
                                      const std::function<Result<>(std::string_view)>& write) = 0;
  [[nodiscard]] virtual Result<uint64_t> count() = 0;
  [[nodiscard]] virtual Result<std::map<std::string, uint64_t>> stats() = 0;
};

/// The same thing in the library's terms, and in the engine's.
void fill_entry(Entry& entry, const storage::Piece& piece);
[[nodiscard]] storage::Piece piece_of(const Entry& entry);

[[nodiscard]] std::unique_ptr<Source> server_source(const Client& client);
[[nodiscard]] Result<std::unique_ptr<Source>> file_source(const std::string& path);

}  // namespace oneseek::cli
