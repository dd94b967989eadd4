#pragma once

#include <list>
#include <optional>

#include "tests/simulation/cluster/cluster_run.h"
#include "tests/simulation/cluster/version_tree.h"
#include "tests/simulation/simulated_link.h"
#include "tests/simulation/simulated_store.h"

namespace oneseek::simulation::cluster {

enum class Action {
  // Of clients, at any node that will serve them.
  write,
  read,
  restore,
  // Of one node by itself.
  sync,
  maintain,
  compact,
  start,
  // Of links.
  connect,
  move_bytes,  ///< One step of one link.
  catch_up,    ///< All steps of one link.
  stall,       ///< A link carries nothing for a while.
  // Of the Sentinels.
  fail_over,
  reconfigure,  ///< Tells a node whom it should follow.
  // Of the world.
  pass_time,
  crash,
  doom,  ///< A node will die in the middle of its coming work.
  fail_disk,
  mend_disk,
  cut_link,
  garble_link,
  isolate,  ///< A node loses the network, or gets it back.
  wipe,     ///< The primary comes back with an empty folder.
};

/// Three stores on simulated disks, with the part that their servers and the Sentinels play. After
/// each action it holds every node against a VersionTree. The caller chooses the actions; the seed
/// chooses the nodes and all other details.
class Cluster {
 public:
  static constexpr size_t kNodes = 3;

  struct Setup {
    uint64_t seed = 1;
    size_t min_replicas = 0;
    storage::SyncMode sync = storage::SyncMode::always;
    uint64_t backlog_bytes = 0;
    bool evicts = false;
  };

  explicit Cluster(const Setup& setup);

  void act(Action action);
  /// Ends all failures. The cluster must then acknowledge a write, and all nodes must be equal.
  void heal();
  [[nodiscard]] const ClusterRun& run() const { return run_; }

 private:
  /// Holds the number of the store's Version.
  static constexpr storage::Database kStampDatabase = kModelledDatabases;
  static constexpr const char* kStampKey = "version";
  /// Large strings that fill memory and the disk. Only the nodes' equality covers them.
  static constexpr storage::Database kBallastDatabase = kModelledDatabases + 1;

  /// One that a server holds back until its ticket is durable.
  struct Reply {
    storage::Ticket ticket;
    Version* version;  ///< That it has made or read.
    /// What it shows of that version, if not all.
    std::optional<std::pair<storage::Database, std::string>> key;
    int64_t read_at_ms = 0;
    bool is_write = false;
  };

  struct Node {
    size_t number = 0;
    std::unique_ptr<SimulatedStore> store;
    Version* version = nullptr;  ///< As last seen.
    Version* durable = nullptr;  ///< No kill may take it back.
    Version* synced = nullptr;   ///< Nor may a power cut take this.
    std::deque<Reply> replies;
    bool disk_is_suspect = false;  ///< It has failed since the store was last seen to be healthy.
    bool has_failed = false;       ///< The same, since the cluster was last healed.
    bool is_isolated = false;
    bool has_joined = false;  ///< It has acknowledged the primary that it was last told to follow.
    bool is_blank = false;    ///< It was wiped, and has not got a copy since.
    bool has_diverged = false;  ///< Its primary lacks some of its writes, so a copy may drop them.
    bool wants_copy = false;
    uint64_t evictions_counted = 0;

    [[nodiscard]] bool is_up() const { return store->engine != nullptr; }
    [[nodiscard]] storage::Engine& engine() const { return *store->engine; }
  };

  struct Link {
    SimulatedLink ends;
    Node* primary;
    Node* replica;
    bool is_garbled = false;
    uint64_t stalled_until = 0;  ///< Counted in actions.
  };

  [[nodiscard]] uint64_t below(uint64_t bound) { return choices_.next() % bound; }
  [[nodiscard]] int64_t now_ms() const { return nodes_[0].store->clock.now_ms(); }
  bool require(bool holds, const Node& node, std::string_view promise);
  /// Whether it succeeded. A failure needs the disk or a lack of replicas as its excuse.
  template <typename T>
  bool succeeded(Node& node, const Result<T>& result) {
    if (!result)
      require(has_excuse(node), node, "an error with no cause: " + result.error().message);
    return result.has_value();
  }
  [[nodiscard]] bool has_excuse(const Node& node) const;

  // cluster.cpp
  void act_at(Node& node, Action action);
  void pass_time(int64_t ms);
  void bring_together();
  void settle();

  // cluster_nodes.cpp
  void give_empty_disk(Node& node);
  void start(Node& node);
  void crash(Node& node, bool power_cut);
  void count_evictions(Node& node);
  void fail_disk(Node& node);
  void mend_disk(Node& node);
  void maintain_until_healthy(Node& node);
  void wipe();

  // cluster_roles.cpp
  /// Null for a primary.
  [[nodiscard]] Node* primary_of(const Node& node);
  bool set_primary(Node& node, const Node* primary);
  void reconfigure(Node& node);
  void fail_over();

  // cluster_links.cpp
  void connect(Node& replica);
  void act_on_link(Action action);
  void move_bytes(Link& link, uint64_t step, size_t max_bytes);
  void catch_up(Link& link);

  // cluster_clients.cpp
  void write(Node& node);
  [[nodiscard]] Result<> change(storage::Transaction& transaction, Databases& databases);
  [[nodiscard]] Result<> change_key(storage::Transaction& transaction, Keys& keys);
  [[nodiscard]] Result<> add_ballast_and_stamp(storage::Transaction& transaction);
  void read(Node& node);
  void restore(Node& node);

  // cluster_checks.cpp
  void look_at(Node& node);
  void check_reply(Node& node, const Reply& reply);
  [[nodiscard]] bool may_show(const Modelled* expected, const Modelled* seen) const;
  void check_data(Node& node);
  void check_files(Node& node);
  void check_nodes_are_equal();

  const Setup setup_;
  storage::SeededRandom choices_;
  CollectionWorkload workload_{choices_};
  VersionTree versions_;
  std::array<Node, kNodes> nodes_;
  std::list<Link> links_;
  Node* primary_ = nodes_.data();  ///< As the Sentinels have it.
  uint64_t first_of_primary_ = 0;  ///< No version before this number is of its making.
  /// The newest that a client has seen, and that no failover was free to lose.
  Version* promised_ = &versions_[0];
  ClusterRun run_;
};

}  // namespace oneseek::simulation::cluster
