#pragma once

#include <deque>
#include <map>
#include <set>
#include <string>

#include "storage/system/random.h"
#include "storage/transaction.h"

namespace oneseek::simulation {

/// A plain model of one key. Each type uses one of `bytes`, `list` and `pairs`.
struct Modelled {
  storage::Type type = storage::Type::string;
  std::string bytes;
  std::deque<std::string> list;
  std::map<std::string, std::string> pairs;
  int64_t expires_at_ms = storage::kNoExpiry;

  bool operator==(const Modelled&) const = default;
};
/// One database.
using Keys = std::map<std::string, Modelled>;

/// These read the selected database. A collection that is not of the size it states is `damaged`.
[[nodiscard]] Result<std::optional<Modelled>> observe(storage::Reader& reader,
                                                      std::string_view key);
[[nodiscard]] Result<Keys> observe_all(storage::Reader& reader);

/// Makes the same random changes to keys of every type in a store and in its model.
class CollectionWorkload {
 public:
  static constexpr std::array kTypes{storage::Type::string,     storage::Type::hash,
                                     storage::Type::set,        storage::Type::list,
                                     storage::Type::sorted_set, storage::Type::stream};

  explicit CollectionWorkload(storage::Random& choices) : choices_(&choices) {}

  /// Changes one key of the selected database. After an error, drop the transaction and `keys`.
  [[nodiscard]] Result<> change(storage::Transaction& transaction, Keys& keys);
  /// One of the few that it uses.
  [[nodiscard]] std::string draw_key() { return std::to_string(below(10)); }
  [[nodiscard]] size_t types_changed() const { return types_changed_.size(); }

 private:
  struct Edit {
    storage::Transaction& transaction;
    const std::string& key;
    Modelled& model;
  };

  [[nodiscard]] uint64_t below(uint64_t bound) { return choices_->next() % bound; }
  /// No two are alike, as no two jobs in a queue are.
  [[nodiscard]] std::string new_value();
  [[nodiscard]] Result<> change_in_place(const Edit& edit);
  [[nodiscard]] Result<> change_string(const Edit& edit);
  template <typename Table>
  [[nodiscard]] Result<> change_table(const Edit& edit);
  [[nodiscard]] Result<> change_queue(const Edit& edit);
  [[nodiscard]] Result<> change_stream(const Edit& edit);

  storage::Random* choices_;
  uint64_t drawn_ = 0;
  std::set<storage::Type> types_changed_;
};

}  // namespace oneseek::simulation
