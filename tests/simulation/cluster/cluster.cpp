#include "tests/simulation/cluster/cluster.h"

#include <fmt/format.h>

namespace oneseek::simulation::cluster {

Cluster::Cluster(const Setup& setup) : setup_(setup), choices_(setup.seed << 32) {
  for (size_t number = 0; number < kNodes; ++number) {
    nodes_[number].number = number;
    give_empty_disk(nodes_[number]);
  }
  heal();
  // Enough to pass the disk limit.
  for (int i = 0; setup.evicts && i < 300; ++i) {
    write(*primary_);
    bring_together();
  }
}

bool Cluster::require(bool holds, const Node& node, std::string_view promise) {
  if (!holds && run_.fault.empty()) {
    run_.fault = fmt::format("node {} at action {}: {}", node.number, run_.actions, promise);
  }
  return holds;
}

bool Cluster::has_excuse(const Node& node) const {
  // A replica cannot evict, so at its limit it refuses writes until it has merged.
  return node.disk_is_suspect || node.store->disk.struck() ||
         (setup_.evicts && node.is_up() && !node.engine().health()) ||
         (node.is_up() && !node.engine().follows() && !node.engine().check_quorum());
}

void Cluster::act(Action action) {
  ++run_.actions;
  switch (action) {
    case Action::move_bytes:
    case Action::catch_up:
    case Action::stall:
    case Action::cut_link:
    case Action::garble_link:
      act_on_link(action);
      break;
    case Action::fail_over:
      fail_over();
      break;
    case Action::pass_time:
      // The longest are past a replica's margin for dropping what has expired.
      pass_time(static_cast<int64_t>(below(below(8) == 0 ? 100'000 : 2000)));
      break;
    case Action::wipe:
      wipe();
      break;
    default:
      act_at(action == Action::write && below(2) == 0 ? *primary_ : nodes_[below(kNodes)], action);
  }
  for (Node& node : nodes_) look_at(node);
  for (Node& node : nodes_) {
    if (node.store->disk.dead()) crash(node, below(2) == 0);
  }
}

void Cluster::act_at(Node& node, Action action) {
  if (!node.is_up() && action != Action::doom && action != Action::isolate) {
    if (action == Action::start) start(node);
    return;
  }
  switch (action) {
    case Action::write:
      return write(node);
    case Action::read:
      return read(node);
    case Action::restore:
      return restore(node);
    case Action::sync:
      succeeded(node, node.engine().sync());
      return;
    case Action::maintain:
      succeeded(node, node.engine().maintain());
      return;
    case Action::compact:
      succeeded(node, node.engine().compact());
      look_at(node);
      return check_data(node);
    case Action::connect:
      return connect(node);
    case Action::reconfigure:
      return reconfigure(node);
    case Action::crash:
      return crash(node, below(2) == 0);
    case Action::doom:
      node.disk_is_suspect = node.disk_is_suspect || node.store->disk.struck();
      return node.store->disk.schedule(
          {.after_steps = below(80), .steps = SimulatedDisk::kForEver, .death = true});
    case Action::fail_disk:
      return fail_disk(node);
    case Action::mend_disk:
      return mend_disk(node);
    case Action::isolate:
      node.is_isolated = !node.is_isolated && below(2) == 0;
      if (node.is_isolated) ++run_.link_failures;
      return;
    default:
      return;
  }
}

void Cluster::pass_time(int64_t ms) {
  for (Node& node : nodes_) {
    node.store->clock.advance(ms);
    if (node.is_up()) node.engine().replicas().tick();
  }
}

void Cluster::bring_together() {
  succeeded(*primary_, primary_->engine().sync());
  look_at(*primary_);
  for (Node& node : nodes_) {
    reconfigure(node);
    connect(node);
  }
  // The second time, each replica hears what the other has confirmed.
  for (int round = 0; round < 2; ++round) {
    for (Link& link : links_) catch_up(link);
  }
  for (Node& node : nodes_) look_at(node);
}

void Cluster::settle() {
  // A link may have to fail once, and a replica to ask for a copy, before all is well.
  for (int round = 0; round < 3; ++round) {
    pass_time(1000);
    for (Node& node : nodes_) maintain_until_healthy(node);
    bring_together();
    std::erase_if(links_, [](const Link& link) { return !link.ends.feed || !link.ends.intake; });
  }
}

void Cluster::heal() {
  for (Node& node : nodes_) {
    node.is_isolated = false;
    mend_disk(node);
    if (!node.is_up()) start(node);
    if (!require(node.is_up(), node, "it does not start")) return;
  }
  // The replicas have refused it, and told the operator to do this.
  if (primary_->is_blank) fail_over();
  std::erase_if(links_, [&](const Link& link) {
    return link.is_garbled || !link.ends.feed || !link.ends.intake || link.primary != primary_;
  });
  for (Link& link : links_) link.stalled_until = 0;

  settle();
  require(primary_->engine().check_quorum().has_value(), *primary_, "its replicas are not back");
  for (Node& node : nodes_) {
    // The files of a commit that failed may yet be needed, until a later commit has succeeded.
    if (std::exchange(node.has_failed, false)) succeeded(node, node.engine().compact());
  }
  write(*primary_);
  settle();
  require(promised_->number + 1 == versions_.next_number(), *primary_,
          "a write is not acknowledged although all is well");
  check_nodes_are_equal();
  for (Node& node : nodes_) count_evictions(node);
}

}  // namespace oneseek::simulation::cluster
