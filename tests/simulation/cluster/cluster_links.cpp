// The part of Cluster that is the network between primaries and their replicas.

#include <algorithm>

#include "tests/simulation/cluster/cluster.h"

namespace oneseek::simulation::cluster {

void Cluster::connect(Node& replica) {
  Node* primary = primary_of(replica);
  if (primary == nullptr || !primary->is_up() || primary->is_isolated || replica.is_isolated)
    return;
  for (Link& link : links_) {
    if (link.replica != &replica || !link.ends.intake) continue;
    if (link.primary == primary && link.ends.feed) return;
    link.ends.intake.reset();
  }
  auto ends = SimulatedLink::open(primary->engine(), replica.engine(),
                                  static_cast<uint16_t>(replica.number), replica.wants_copy);
  if (!ends) {
    require(has_excuse(replica) || primary->disk_is_suspect || primary->store->disk.struck() ||
                primary->engine().follows() || primary->is_blank,
            replica, "it cannot connect: " + ends.error().message);
    return;
  }
  look_at(*primary);
  if (!primary->is_blank && !primary->version->contains(*replica.version)) {
    replica.has_diverged = true;
  }
  replica.wants_copy = false;
  links_.push_back({std::move(*ends), primary, &replica});
}

void Cluster::act_on_link(Action action) {
  std::erase_if(links_, [](const Link& link) { return !link.ends.feed && !link.ends.intake; });
  if (links_.empty()) return;
  Link& link = *std::next(links_.begin(), static_cast<ptrdiff_t>(below(links_.size())));
  SimulatedLink& ends = link.ends;
  if (action == Action::stall) {
    link.stalled_until = run_.actions + below(200);
    ++run_.link_failures;
  } else if (action == Action::cut_link) {
    // One end may notice long before the other.
    const uint64_t noticed_by = below(3);
    if (noticed_by != 0) ends.feed.reset();
    if (noticed_by != 1) ends.intake.reset();
    ++run_.link_failures;
  } else if (action == Action::garble_link) {
    std::string& bytes = ends.to_replica.empty() ? ends.to_primary : ends.to_replica;
    if (bytes.empty() || std::exchange(link.is_garbled, true)) return;
    ++bytes[below(bytes.size())];
    ++run_.link_failures;
  } else if (action == Action::catch_up) {
    catch_up(link);
  } else {
    move_bytes(link, below(4), below(2) == 0 ? SIZE_MAX : below(ends.to_replica.size() + 1));
  }
}

void Cluster::move_bytes(Link& link, uint64_t step, size_t max_bytes) {
  SimulatedLink& ends = link.ends;
  Node& replica = *link.replica;
  const bool carries =
      run_.actions >= link.stalled_until && !link.primary->is_isolated && !replica.is_isolated;
  const auto is_streaming = [&] { return ends.intake && ends.intake->status().streaming; };
  if (link.primary->store->disk.dead() || replica.store->disk.dead()) return;

  if (step == 0) {
    (void)ends.send();
    look_at(*link.primary);
  } else if (step == 1 && carries) {
    const bool was_streaming = is_streaming();
    if (!ends.deliver(max_bytes) && ends.needs_copy) {
      require(setup_.evicts, replica, "it cannot apply its primary's log");
      replica.wants_copy = true;
    }
    look_at(replica);
    if (was_streaming || !is_streaming()) return;
    ++(ends.copies > 0 ? run_.copies : run_.resumptions);
    replica.has_diverged = false;
    replica.is_blank = link.primary->is_blank && replica.is_blank;
    check_data(replica);
  } else if (step == 2) {
    const size_t sent_bytes = ends.to_primary.size();
    (void)ends.acknowledge();
    look_at(replica);
    if (ends.to_primary.size() == sent_bytes) return;
    replica.synced = &replica.version->up_to(ends.intake->status().offset);
    replica.has_joined = link.primary == primary_ && replica.engine().read().role().joined;
  } else if (carries) {
    (void)ends.deliver_acks();
  }
}

void Cluster::catch_up(Link& link) {
  for (int rounds = 0; rounds < 1000; ++rounds) {
    for (uint64_t step = 0; step < 4; ++step) move_bytes(link, step, SIZE_MAX);
    if (!link.ends.feed || !link.ends.feed->has_news()) return;
  }
}

}  // namespace oneseek::simulation::cluster
