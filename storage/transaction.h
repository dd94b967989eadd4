#pragma once

#include <memory>
#include <mutex>

#include "storage/reader.h"
#include "storage/store/writer_gate.h"

namespace oneseek::storage {

class Random;
class SpaceMap;
class Store;
enum class RecordKind : uint8_t;

struct PutOptions {
  enum class If { always, absent, present, equal };
  If condition = If::always;
  std::string_view expected;  ///< For `If::equal`.
  int64_t expires_at_ms = kNoExpiry;
  bool keep_expiry = false;  ///< Takes the place of `expires_at_ms`.
};

/// Notices changes to chosen keys: see Transaction::watch. Destroy it before its engine.
class Watch;

/// Reads and writes that are isolated from all others, and all or nothing across a crash. It reads
/// its own writes, and undoes them unless committed. A call that fails has changed nothing.
/// One transaction runs at a time, and it ends on the thread that began it.
class Transaction : public Reader {
 public:
  Transaction(Transaction&&) noexcept = default;
  ~Transaction();

  /// Lets the cache misses of coming writes to these keys overlap.
  void expect_writes(std::span<const std::string_view> keys) const;
  /// False if the condition does not hold.
  [[nodiscard]] Result<bool> put(std::string_view key, std::string_view value,
                                 const PutOptions& options = {});
  /// False if the key is absent; so too for `expire`.
  [[nodiscard]] Result<bool> erase(std::string_view key);
  /// An absent key counts as 0. The expiry stays.
  [[nodiscard]] Result<int64_t> increment(std::string_view key, int64_t by);
  /// A time that is not in the future deletes the key.
  [[nodiscard]] Result<bool> expire(std::string_view key, int64_t at_ms);
  /// False if the key is absent or has no expiry.
  [[nodiscard]] Result<bool> persist(std::string_view key);
  /// Replaces `to`, and keeps the expiry. It moves no page. False if `from` is absent.
  [[nodiscard]] Result<bool> rename(std::string_view from, std::string_view to);

  // For storage/collections.

  /// Writes an item as `Fetch::stored` shows it. No two keys may have a root with the same ID.
  [[nodiscard]] Result<> put_stored(std::string_view key, const Item& item);
  /// Nothing deletes the page. However often a page is put, it is written once, at the commit.
  [[nodiscard]] Result<> put_page(const PageId& id, std::optional<std::string> bytes);
  /// Taking an element out rewrites records. While this is on, a full store takes such puts too.
  void count_as_deleting(bool on) { deleting_ = on; }
  /// False while the store follows or its disk is full or failing, so that a write that is optional
  /// can be left out.
  [[nodiscard]] bool takes_puts() const;
  /// An error unless the transaction can write this much more.
  [[nodiscard]] Result<> check_room(size_t size_bytes) const;
  [[nodiscard]] size_t page_bytes() const;
  [[nodiscard]] Random& random() const;

  // These take the same time however many keys there are.

  /// Deletes every key of every database.
  [[nodiscard]] Result<> clear();
  /// Deletes every key of the selected database.
  [[nodiscard]] Result<> clear_database();
  [[nodiscard]] Result<> swap_databases(Database one, Database other);

  // For following a primary.

  /// `read_only` if the store followed when the transaction began. All writes to data ask this.
  [[nodiscard]] Result<> check_writable() const;
  /// Its writes are the primary's: they are taken, and they find the keys that have expired.
  void act_for_primary() { for_primary_ = true; }
  /// It takes `follows` and the note. To stop following also drops what is staged, and starts a new
  /// history.
  [[nodiscard]] Result<> set_role(const Role& role);
  /// Replaces all databases with the staged ones.
  [[nodiscard]] Result<> adopt_staged();
  [[nodiscard]] Result<> drop_staged();

  // For storage/replication.

  /// Writes a role as it is, apart from its mark.
  [[nodiscard]] Result<> write_role(const Role& role, const Lineage& lineage);
  /// Writes a record of the primary's log as it is.
  [[nodiscard]] Result<> replay(const Record& record);

  /// Adds `key` to `watch`, which is made if it is null.
  [[nodiscard]] Result<> watch(std::shared_ptr<Watch>& watch, std::string_view key);
  /// Whether a watched key has been written, or has expired, since it was added.
  [[nodiscard]] bool changed(const Watch& watch);

  /// Shows the writes to other readers and ends the transaction; the Items that it returned last
  /// until it is destroyed. The ticket covers all that it read and wrote.
  [[nodiscard]] Ticket commit();
  /// Undoes the writes and ends the transaction. The ticket covers what it read of others' writes;
  /// one from `take_ticket` may name its own, and so never be settled.
  [[nodiscard]] Ticket roll_back();

 private:
  friend class Engine;
  Transaction(Store& store, std::unique_lock<std::mutex> turn, bool has_room);
  /// Beyond `check_writable`, enough replicas must be in step.
  [[nodiscard]] Result<> check_confirmable() const;
  [[nodiscard]] Result<> admit(RecordKind kind) const;
  [[nodiscard]] Result<> write(Record record);
  [[nodiscard]] Result<> append(const Record& record);
  void add(const Record& record);
  [[nodiscard]] Result<bool> set_expiry(std::string_view key, int64_t at_ms);
  [[nodiscard]] Result<> write_space_map(const SpaceMap& spaces);
  [[nodiscard]] Result<> take_fresh_space();
  void end();

  Store* store_;
  std::unique_lock<WriterGate> gate_;  ///< Held by a lengthy one.
  std::unique_lock<std::mutex> turn_;
  bool has_room_;
  bool deleting_ = false;
  size_t changed_page_bytes_ = 0;
};

}  // namespace oneseek::storage
