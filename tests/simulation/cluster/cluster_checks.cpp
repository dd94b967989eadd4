// The part of Cluster that holds the nodes to their promises.

#include "storage/base/decimal.h"
#include "storage/store/leftovers.h"
#include "tests/simulation/cluster/cluster.h"

namespace oneseek::simulation::cluster {

void Cluster::look_at(Node& node) {
  constexpr size_t kMaxReplies = 32;
  if (!node.is_up()) return;
  const storage::Engine& engine = node.engine();
  storage::Reader reader = engine.read();
  reader.select(kStampDatabase);
  const auto stamp = reader.get(kStampKey).value();
  Version& version = versions_[stamp ? storage::parse_integer(stamp->value).value() : 0];
  require(node.has_diverged || version.contains(*node.durable), node,
          "it has lost a durable write");
  if (!version.builds_on(*node.version)) {
    // A restore or a copy syncs the log first, so the node may have held what it has just replaced.
    for (const Reply& reply : node.replies) {
      if (!reply.key && engine.durable(storage::only_here(reply.ticket)).value_or(false)) {
        reply.version->note_holder(node.number);
      }
    }
  }
  if (node.version != &version) node.replies.push_back({reader.take_ticket(), &version});
  node.version = &version;
  node.durable = &version.up_to(engine.progress().durable);
  node.durable->note_holder(node.number);
  node.synced = &node.synced->common_with(version);

  // One that has got an error stays, because a later client may have the same ticket.
  std::erase_if(node.replies, [&](const Reply& reply) {
    const bool is_sent = engine.durable(reply.ticket).value_or(false);
    if (is_sent) check_reply(node, reply);
    return is_sent;
  });
  while (node.replies.size() > kMaxReplies) node.replies.pop_front();
}

void Cluster::check_reply(Node& node, const Reply& reply) {
  Version& shown = *reply.version;
  const Version& safe = shown.held_by(setup_.min_replicas + 1);
  if (reply.key) {
    const auto& [database, key] = *reply.key;
    const Modelled* seen = find_live(*shown.databases[database], key, reply.read_at_ms);
    require(may_show(find_live(*safe.databases[database], key, reply.read_at_ms), seen), node,
            "a read showed a write that too few nodes have");
    return;
  }
  require(&safe == &shown, node, "a reply showed a version that too few nodes have");
  if (reply.is_write) ++run_.acknowledged_writes;
  if (promised_->contains(shown)) return;
  // Unless all replicas are needed, a deposed primary and a replica of its own can still write.
  if (setup_.min_replicas == kNodes - 1 ||
      (shown.number >= first_of_primary_ && !primary_->is_blank &&
       primary_->version->contains(shown))) {
    require(setup_.min_replicas == 0 || shown.contains(*promised_), node,
            "a reply went back on an earlier one");
    promised_ = &shown;
  }
}

bool Cluster::may_show(const Modelled* expected, const Modelled* seen) const {
  if (seen == nullptr) return expected == nullptr || setup_.evicts;
  return expected != nullptr && *seen == *expected;
}

void Cluster::check_data(Node& node) {
  storage::Reader reader = node.engine().read();
  for (storage::Database database = 0; database < kModelledDatabases; ++database) {
    reader.select(database);
    const Result<Keys> seen = observe_all(reader);
    if (!require(seen.has_value(), node, seen ? "" : seen.error().message)) return;
    const Keys& expected = *node.version->databases[database];
    for (const Keys* keys : {&expected, &*seen}) {
      for (const auto& [key, model] : *keys) {
        require(may_show(find_live(expected, key, now_ms()), find_live(*seen, key, now_ms())), node,
                "its data is not what its last transaction left");
      }
    }
  }
}

/// Works on a copy of the disk, so that the checks take none of its steps.
void Cluster::check_files(Node& node) {
  const std::string folder = SimulatedStore::kFolder;
  const DiskImage image = node.store->disk.image();
  const std::string path = storage::manifest_path(folder);
  const storage::Manifest manifest = storage::Manifest::decode(image.at(path), path).value();
  const std::set<std::string> named = storage::files_named_by(manifest, folder);
  for (const auto& [name, bytes] : image) {
    require(named.contains(name) || !storage::file_number(name.substr(folder.size() + 1)), node,
            name + " is a stray file");
  }
  uint64_t backlog_bytes = 0;
  for (const storage::LogSpan& log : manifest.backlog) {
    backlog_bytes += image.at(storage::log_path(folder, log.number)).size();
  }
  require(backlog_bytes <= setup_.backlog_bytes, node, "its backlog is past the limit");
}

void Cluster::check_nodes_are_equal() {
  const auto contents_of = [](const Node& node) {
    storage::Reader reader = node.engine().read();
    std::vector<Result<Keys>> contents;
    for (storage::Database database = 0; database <= kBallastDatabase; ++database) {
      reader.select(database);
      contents.emplace_back(observe_all(reader));
    }
    return contents;
  };
  const auto are_equal = [](const Result<Keys>& a, const Result<Keys>& b) {
    return a && b && *a == *b;
  };
  check_data(*primary_);
  const auto expected = contents_of(*primary_);
  for (Node& node : nodes_) {
    require(&node == primary_ || std::ranges::equal(contents_of(node), expected, are_equal), node,
            "it ends with other data than its primary");
    require(node.engine().progress().durable == primary_->engine().progress().durable, node,
            "it ends at another offset than its primary");
    storage::Reader reader = node.engine().read();
    require(reader.count() && node.engine().durable(reader.take_ticket()).value_or(false), node,
            "it still holds reads back");
    check_files(node);
  }
}

}  // namespace oneseek::simulation::cluster
