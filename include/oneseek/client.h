#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <future>
#include <iterator>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "oneseek/result.h"

// Later releases may append fields to any struct here. So name the fields that you initialize,
// as in `{.ttl = 90s}`, and do not take a struct apart with a structured binding.

namespace oneseek {

using TimePoint = std::chrono::time_point<std::chrono::system_clock, std::chrono::milliseconds>;

/// The server's certificate and name are always verified. Files are PEM.
struct TlsOptions {
  std::string ca_file{};      ///< Empty: trust the system's authorities.
  std::string cert_file{};    ///< With `key_file`, a certificate to present.
  std::string key_file{};     ///< Empty: the key is in `cert_file`.
  std::string server_name{};  ///< Empty: the certificate must name the address's host.
};

/// A timeout of zero waits for ever.
struct ClientOptions {
  std::string password{};
  std::optional<TlsOptions> tls{};
  std::chrono::milliseconds connect_timeout{5'000};
  /// How long a call waits on a server that neither takes nor gives a byte.
  std::chrono::milliseconds timeout{10'000};
  /// The same for `count`, `compact`, the calls that manage snapshots, and a `call` of KEYS,
  /// DBSIZE, LCS, EXEC or a command that can block, such as BLPOP.
  std::chrono::milliseconds long_timeout{0};
};

/// Give at most one of `ttl`, `expires_at` and `keep_expiry`. With none, the key never expires.
struct SetOptions {
  enum class If { always, absent, present, equal };
  If condition = If::always;
  std::string expected{};                          ///< Only for `If::equal`.
  std::optional<std::chrono::milliseconds> ttl{};  ///< More than zero.
  std::optional<TimePoint> expires_at{};
  bool keep_expiry = false;
};

/// What a key holds. Later releases may add types.
enum class KeyType { string, hash = 2, set, list, sorted_set, stream };

struct Ttl {
  bool exists = false;
  std::optional<std::chrono::milliseconds> left;  ///< Empty if the key never expires.
  KeyType type = KeyType::string;
};

/// What a Redis command answers. Later releases may add types.
struct Value {
  enum class Type {
    nil,
    string,      ///< In `text`.
    status,      ///< In `text`, such as "OK".
    error,       ///< In `text`, with its ErrorCode in `number`. Only an element can be one.
    integer,     ///< In `number`.
    boolean,     ///< In `number`: 1 or 0.
    real,        ///< In `real`, and as the server wrote it in `text`.
    big_number,  ///< Its digits are in `text`.
    array,       ///< In `elements`; so too a set.
    set,
    map,       ///< In `elements`, where keys and values take turns.
    verbatim,  ///< In `text`: lines for people to read, as from INFO.
  };

  Type type = Type::nil;
  std::string text{};
  int64_t number = 0;
  double real = 0;
  std::vector<Value> elements{};
};

struct Entry;

/// What a Batch and a Pipeline both collect. The bytes are copied, and nothing is sent yet. If one
/// request has `expected` without `If::equal`, or is too large for a frame, none is ever sent
/// and all get its error.
class Requests {
 public:
  void set(std::string_view key, std::string_view value, const SetOptions& options = {});
  void del(std::string_view key);
  void incr(std::string_view key, int64_t by = 1);
  void expire(std::string_view key, std::chrono::milliseconds ttl);
  void expire_at(std::string_view key, TimePoint time);
  void persist(std::string_view key);
  /// Stores what a scan `with_collections` gave. Part 0 replaces the key, and the others add to it.
  void import_entry(const Entry& entry);

  [[nodiscard]] size_t size() const { return size_; }
  void clear();

 protected:
  Requests() = default;

 private:
  friend class Client;
  friend class Pipeline;
  void added(const Result<>& encoded);

  std::string frames_;
  size_t size_ = 0;
  Result<> encoded_;
};

/// Up to 65,536 writes that happen all together or not at all: see Client::apply.
class Batch : public Requests {
 public:
  Batch() = default;
};

struct BatchOutcome {
  /// The index of a `set` whose condition did not hold. Then nothing was written.
  std::optional<size_t> failed_condition;
  /// Otherwise, for each write, what its own call returns: a new count, or 1 or 0.
  std::vector<int64_t> results;
};

/// Requests that travel together and run in order, but not atomically: see Client::run.
class Pipeline : public Requests {
 public:
  Pipeline() = default;

  void get(std::string_view key);
  void apply(const Batch& batch);
  /// See Client::call.
  void call(const std::vector<std::string>& words);

 private:
  friend class Client;
  friend class Conversation;
  [[nodiscard]] Result<std::string> frames_at(std::string_view snapshot) const;
};

/// The answer to one request of a Pipeline.
struct Reply {
  bool yes = false;    ///< `get` found the key, `apply` wrote, or the call returned true.
  std::string value;   ///< From `get`.
  int64_t number = 0;  ///< From `incr`; from an `apply` that did not write, `failed_condition`.
  Value result{};      ///< From `call`.
};

using Replies = std::vector<Result<Reply>>;

/// One connection for calls that depend on those before them, as after MULTI, WATCH or SUBSCRIBE.
/// It belongs to one thread at a time, and may outlive its Client. It never connects again and
/// never repeats a request: once it is lost, so is its state, and every request fails with
/// `unavailable`.
class Conversation {
 public:
  Conversation(Conversation&& other) noexcept;
  Conversation& operator=(Conversation&& other) noexcept;
  /// Closes the connection, which ends its transaction and its subscriptions.
  ~Conversation();

  /// Any command. Those that subscribe and unsubscribe give "OK", and confirm each name to
  /// `receive`.
  [[nodiscard]] Result<Value> call(const std::vector<std::string>& words);
  /// MULTI queues only the pipeline's calls. Its other requests run at once.
  [[nodiscard]] Replies run(const Pipeline& pipeline);
  /// The next message, such as {"message", channel, payload}, or a line of MONITOR. Nothing if none
  /// comes within `timeout`; zero waits for ever. Messages that arrive during a call are kept.
  [[nodiscard]] Result<std::optional<Value>> receive(std::chrono::milliseconds timeout = {});
  /// False once the connection is known to be lost. It does not wait.
  [[nodiscard]] bool is_open();

 private:
  friend class Client;
  struct Line;
  explicit Conversation(std::unique_ptr<Line> line);

  std::unique_ptr<Line> line_;
};

struct ScanOptions {
  std::optional<std::string> match{};  ///< A glob, as Redis's: `*`, `?`, `[a-c]` and `\`.
  /// Of strings. On its own, it makes a scan fail with `wrong_type` at any other key that matches.
  bool with_values = false;
  /// The values of all types. A large collection comes as several entries in a row, which are all
  /// from one instant. oneseek.proto says how a value holds elements.
  bool with_collections = false;
};

struct DumpOptions {
  std::optional<std::string> match{};  ///< As for a scan.
  bool one_database = false;           ///< Only the client's own, and not all of them.
};

struct Entry {
  std::string key;
  std::string value;                    ///< Only `with_values`; so too the expiry.
  std::optional<TimePoint> expires_at;  ///< Empty if the key never expires.
  KeyType type = KeyType::string;
  uint64_t part = 0;  ///< How many entries of this key came before it.
  bool more = false;  ///< Another follows.
};

/// One pass over the keys, in no useful order. A key that exists throughout comes exactly once. If
/// the scan fails, the error is its last element, so a cut scan cannot pass for a whole one.
class Scan {
 public:
  class Iterator {
   public:
    using value_type = Result<Entry>;
    using difference_type = std::ptrdiff_t;

    const Result<Entry>& operator*() const;
    Iterator& operator++();
    void operator++(int) { ++*this; }
    bool operator==(std::default_sentinel_t end) const;

   private:
    friend class Scan;
    Scan* scan_ = nullptr;
  };

  Scan(Scan&& other) noexcept;
  Scan& operator=(Scan&& other) noexcept;
  ~Scan();

  [[nodiscard]] Iterator begin();
  [[nodiscard]] std::default_sentinel_t end() const { return {}; }

 private:
  friend class Client;
  struct Pages;
  explicit Scan(std::unique_ptr<Pages> pages);

  std::unique_ptr<Pages> pages_;
};

struct SnapshotInfo {
  std::string name;
  uint64_t keys = 0;
  uint64_t size_bytes = 0;
  TimePoint switched_at;          ///< When the name began to mean this version.
  bool has_previous = false;      ///< A rollback is possible.
  unsigned fingerprint_bits = 0;  ///< Zero if it holds keys and values.
  std::string damage;             ///< Why it cannot be read; empty if it can.
};

struct RestoreOptions {
  bool overwrite = false;  ///< Without it, a store that has keys gives `not_empty`.
};

/// Safe to share between threads, and cheap to copy: copies share their connections. A call does
/// its own I/O on a connection that it has to itself, and makes a new one when the last has gone.
///
/// A read that loses its connection is tried again. A write never is: it fails with
/// `outcome_unknown` if the server may have got it, and with `unavailable` if not.
class Client {
 public:
  /// `address` is "HOST:PORT", "[IPV6]:PORT" or "unix:PATH"; with no port it is 7433. Several, with
  /// commas between them, must serve one snapshot: reads are spread over those that answer, and all
  /// else goes to the first. "sentinel://HOST:PORT,HOST:PORT/NAME" is the primary that those Redis
  /// Sentinels name, through every failover; with no port it is 26379.
  [[nodiscard]] static Result<Client> connect(std::string_view address,
                                              const ClientOptions& options = {});
  Client(const Client& other);
  Client& operator=(const Client& other);
  /// The last copy waits for the asynchronous calls that have been started.
  ~Client();

  /// A client that reads the server's snapshot of this name. Its writes fail with `read_only`.
  /// The empty name means the live data.
  [[nodiscard]] Client at(std::string_view snapshot) const;
  /// A client whose keys are those of a numbered database, also `at` a snapshot. `connect` gives
  /// database 0. Its calls fail with `invalid_argument` if the server has no such database.
  [[nodiscard]] Client database(uint32_t number) const;
  [[nodiscard]] Result<> ping() const;

  /// `wrong_type` for a collection; so too for `get_many`, `incr` and a `set` with `If::equal`.
  [[nodiscard]] Result<std::optional<std::string>> get(std::string_view key) const;
  /// Up to 65,536 keys, all at one instant; so too for `exists_many`.
  [[nodiscard]] Result<std::vector<std::optional<std::string>>> get_many(
      const std::vector<std::string>& keys) const;
  [[nodiscard]] Result<bool> exists(std::string_view key) const;
  [[nodiscard]] Result<std::vector<bool>> exists_many(const std::vector<std::string>& keys) const;
  [[nodiscard]] Result<Ttl> ttl(std::string_view key) const;
  [[nodiscard]] Scan scan(const ScanOptions& options = {}) const;
  /// Exact, and so it reads the whole database.
  [[nodiscard]] Result<uint64_t> count() const;
  /// Of all databases together, with a "dbN_keys" for each that may have keys.
  [[nodiscard]] Result<std::map<std::string, uint64_t>> stats() const;

  /// Holds false if the condition did not hold.
  [[nodiscard]] Result<bool> set(std::string_view key, std::string_view value,
                                 const SetOptions& options = {}) const;
  /// Holds false if the key is absent; so too for `expire` and `expire_at`.
  [[nodiscard]] Result<bool> del(std::string_view key) const;
  /// The new count. An absent key counts as 0.
  [[nodiscard]] Result<int64_t> incr(std::string_view key, int64_t by = 1) const;
  /// A time that is not in the future deletes the key.
  [[nodiscard]] Result<bool> expire(std::string_view key, std::chrono::milliseconds ttl) const;
  [[nodiscard]] Result<bool> expire_at(std::string_view key, TimePoint time) const;
  /// Holds false if the key is absent or has no expiry.
  [[nodiscard]] Result<bool> persist(std::string_view key) const;
  [[nodiscard]] Result<BatchOutcome> apply(const Batch& batch) const;
  /// Returns when everything has been merged into tables.
  [[nodiscard]] Result<> compact() const;

  /// Runs any Redis command, such as {"GETEX", "key", "EX", "60"}, on the first server. It counts
  /// as a write. A reply that is an error fails the call, with Redis's text as the message. A
  /// command that would change its connection, such as MULTI, SUBSCRIBE or SELECT, is refused
  /// unsent.
  [[nodiscard]] Result<Value> call(const std::vector<std::string>& words) const;
  /// A connection to the first server, in this client's database, for those commands.
  [[nodiscard]] Result<Conversation> converse() const;

  /// One result for each request, in order. A pipeline may be of any length.
  [[nodiscard]] Replies run(const Pipeline& pipeline) const;

  /// Asynchronous calls are pipelined with one another, and on one server they run in the order in
  /// which they were started. `done` runs on the client's own thread: it must not throw, and must
  /// not wait for another asynchronous call.
  void run_async(const Pipeline& pipeline, std::function<void(Replies)> done) const;
  [[nodiscard]] std::future<Replies> run_async(const Pipeline& pipeline) const;
  [[nodiscard]] std::future<Result<std::optional<std::string>>> get_async(
      std::string_view key) const;
  [[nodiscard]] std::future<Result<bool>> set_async(std::string_view key, std::string_view value,
                                                    const SetOptions& options = {}) const;

  /// Gives `write` the keys of one instant as a dump (RDB) that Redis 7 and Valkey load, piece by
  /// piece, and stops at its first error.
  [[nodiscard]] Result<> dump(const DumpOptions& options,
                              const std::function<Result<>(std::string_view piece)>& write) const;

  /// What the name meant before becomes its previous version; so too for `push_snapshot`.
  [[nodiscard]] Result<> create_snapshot(std::string_view name) const;
  [[nodiscard]] Result<std::vector<SnapshotInfo>> list_snapshots() const;
  [[nodiscard]] Result<> delete_snapshot(std::string_view name) const;
  [[nodiscard]] Result<> rollback_snapshot(std::string_view name) const;
  /// Replaces the live data atomically, in all databases.
  [[nodiscard]] Result<> restore_snapshot(std::string_view name,
                                          const RestoreOptions& options = {}) const;
  /// Gives the snapshot's file to `write`, piece by piece, and stops at its first error.
  [[nodiscard]] Result<> pull_snapshot(
      std::string_view name,
      const std::function<Result<>(std::string_view piece, uint64_t file_bytes)>& write) const;
  /// Uploads a file. The server verifies all of it, and then switches the name to it atomically.
  [[nodiscard]] Result<> push_snapshot(
      std::string_view name, const std::string& path,
      const std::function<void(uint64_t sent_bytes, uint64_t file_bytes)>& progress = {}) const;

 private:
  struct SharedState;
  explicit Client(std::shared_ptr<SharedState> shared);
  [[nodiscard]] Result<std::string> frames_of(const Pipeline& pipeline) const;

  std::shared_ptr<SharedState> shared_;
  std::string snapshot_;
  uint32_t database_ = 0;
};

}  // namespace oneseek
