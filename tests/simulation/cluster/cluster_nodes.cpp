// The part of Cluster that starts and ends processes, and fails their disks.

#include "tests/simulation/cluster/cluster.h"

namespace oneseek::simulation::cluster {

void Cluster::give_empty_disk(Node& node) {
  auto store = std::make_unique<SimulatedStore>(choices_.next());
  if (node.store) store->clock.jump(now_ms() - store->clock.now_ms());
  storage::Options& options = store->options;
  options.sync = setup_.sync;
  options.min_replicas = setup_.min_replicas;
  options.backlog_bytes = setup_.backlog_bytes;
  options.page_bytes = 64;
  options.compresses = !setup_.evicts && below(4) == 0;
  if (setup_.evicts) {
    options.memory_bytes = SIZE_MAX;
    options.max_disk_bytes = storage::kMinDiskBytes;
    options.when_full = storage::WhenFull::evict;
  }
  Version* empty = &versions_[0];
  node = {node.number, std::move(store), empty, empty, empty};
}

void Cluster::start(Node& node) {
  if (!succeeded(node, node.store->open())) return;
  look_at(node);
  // A start syncs all that it shows.
  node.synced = node.durable;
  check_data(node);
}

void Cluster::crash(Node& node, bool power_cut) {
  for (Link& link : links_) {
    if (link.primary == &node) link.ends.feed.reset();
  }
  // The replica's end must get no chance to tidy up.
  SimulatedDisk& disk = node.store->disk;
  if (!disk.dead()) disk.schedule({.steps = SimulatedDisk::kForEver, .death = true});
  for (Link& link : links_) {
    if (link.replica == &node) link.ends.intake.reset();
  }
  count_evictions(node);
  node.store->kill();
  disk.set_capacity(std::nullopt);
  node.disk_is_suspect = false;
  node.wants_copy = false;
  node.evictions_counted = 0;
  node.replies.clear();
  ++(power_cut ? run_.power_cuts : run_.kills);
  if (!power_cut) return;
  disk.cut_power();
  if (setup_.sync == storage::SyncMode::everysec) node.durable = node.synced;
}

void Cluster::count_evictions(Node& node) {
  if (!setup_.evicts) return;
  const uint64_t evictions = node.is_up() ? node.engine().stats().evictions : 0;
  run_.evictions += evictions - std::exchange(node.evictions_counted, evictions);
}

void Cluster::fail_disk(Node& node) {
  SimulatedDisk& disk = node.store->disk;
  node.disk_is_suspect = node.has_failed = true;
  ++run_.disk_failures;
  if (below(4) == 0) return disk.set_capacity(disk.used_bytes() + below(60'000));
  disk.schedule({.after_steps = below(2) * below(40),
                 .steps = 1 + below(2) * below(20),
                 .code = below(2) == 0 ? ErrorCode::io : ErrorCode::disk_full});
}

void Cluster::mend_disk(Node& node) {
  SimulatedDisk& disk = node.store->disk;
  const bool was_suspect = node.disk_is_suspect || disk.struck();
  disk.schedule({});
  disk.set_capacity(std::nullopt);
  if (!node.is_up() || !was_suspect) return;
  for (int steps = 0; steps < 2; ++steps) (void)node.engine().maintain();
  maintain_until_healthy(node);
  node.disk_is_suspect = false;
}

void Cluster::maintain_until_healthy(Node& node) {
  for (int steps = 0; !node.engine().health(); ++steps) {
    if (!require(steps < 1000, node, "writes are still refused after the outage")) return;
    (void)node.engine().maintain();
  }
}

void Cluster::wipe() {
  // A replica that has not joined yet takes any primary's data, since it has just been told to.
  for (const Node& node : nodes_) {
    if (node.is_blank || (&node != primary_ && !node.has_joined)) return;
  }
  crash(*primary_, false);
  give_empty_disk(*primary_);
  primary_->is_blank = true;
  ++run_.wipes;
  start(*primary_);
}

}  // namespace oneseek::simulation::cluster
