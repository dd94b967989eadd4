// The part of Cluster that does what the Sentinels do.

#include "tests/simulation/cluster/cluster.h"

namespace oneseek::simulation::cluster {

Cluster::Node* Cluster::primary_of(const Node& node) {
  storage::Reader reader = node.engine().read();
  const storage::Role role = reader.role();
  return role.follows ? &nodes_.at(role.note.front()) : nullptr;
}

/// Its links stay, as if their threads had not noticed yet. The engine must fence them off.
bool Cluster::set_primary(Node& node, const Node* primary) {
  node.has_joined = false;
  const std::string note(1, static_cast<char>(primary != nullptr ? primary->number : 0));
  storage::Transaction transaction = node.engine().begin();
  if (!succeeded(node, transaction.set_role({primary != nullptr, note}))) return false;
  const storage::Ticket ticket = transaction.commit();
  const bool is_set = succeeded(node, node.engine().sync()) &&
                      succeeded(node, node.engine().wait(storage::only_here(ticket)));
  look_at(node);
  return is_set;
}

void Cluster::reconfigure(Node& node) {
  if (&node == primary_ || node.is_isolated || primary_of(node) == primary_) return;
  if (!primary_->is_blank) set_primary(node, primary_);
}

void Cluster::fail_over() {
  // Sentinel needs longer than this, and the ranks of two promotions rest on it.
  pass_time(1000);
  std::vector<std::pair<uint64_t, Node*>> ranked;
  for (Node& node : nodes_) {
    if (&node == primary_ || !node.is_up() || node.is_isolated || node.is_blank ||
        primary_of(node) == nullptr) {
      continue;
    }
    const storage::Engine::Progress progress = node.engine().progress();
    ranked.emplace_back(progress.lineage.rank(progress.durable), &node);
  }
  if (ranked.empty()) return;
  // Where all replicas are needed, any of them will do.
  const bool needs_all = setup_.min_replicas == kNodes - 1;
  if (below(2) == 0) std::swap(ranked.front(), ranked.back());
  Node& chosen =
      *(!needs_all && ranked.back().first > ranked.front().first ? ranked.back() : ranked.front())
           .second;
  // Sentinel gives a failover up if it does not see the promotion in time. Past a blank primary,
  // an operator is at hand to see it through.
  if (!set_primary(chosen, nullptr) || (!primary_->is_blank && below(8) == 0)) return;

  if (needs_all) {
    require(chosen.version->contains(*promised_), chosen, "a failover lost an acknowledged write");
  }
  for (const auto& [rank, node] : ranked) {
    require(setup_.min_replicas == 0 ||
                chosen.version->contains(promised_->common_with(*node->durable)),
            chosen, "it was promoted although a replica within reach had more acknowledged writes");
  }
  if (!chosen.version->contains(*promised_)) ++run_.lossy_promotions;
  ++run_.promotions;
  promised_ = &promised_->common_with(*chosen.version);
  primary_ = &chosen;
  first_of_primary_ = versions_.next_number();
  check_data(chosen);
}

}  // namespace oneseek::simulation::cluster
