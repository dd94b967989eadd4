// The part of Cluster that writes, reads and restores.

#include "storage/system/file_writer.h"
#include "storage/system/invariant.h"
#include "tests/simulation/cluster/cluster.h"

namespace oneseek::simulation::cluster {

void Cluster::write(Node& node) {
  storage::Engine& engine = node.engine();
  storage::Transaction transaction = engine.begin();
  if (engine.follows()) {
    require(!transaction.put("key", "value"), node, "a replica took a write");
    return;
  }
  // Making room may have undone the writes of a failed log.
  look_at(node);
  Databases databases = node.version->databases;
  Result<> changed;
  for (uint64_t left = 1 + below(3); left > 0 && changed; --left) {
    changed = change(transaction, databases);
  }
  if (changed) changed = add_ballast_and_stamp(transaction);
  if (!succeeded(node, changed)) return;
  const storage::Ticket ticket = transaction.commit();
  Version& version = versions_.add(*node.version, engine.progress().committed, databases);
  node.replies.push_back({.ticket = ticket, .version = &version, .is_write = true});
  if (below(2) == 0) succeeded(node, engine.wait(storage::only_here(ticket)));
}

Result<> Cluster::change(storage::Transaction& transaction, Databases& databases) {
  const auto one = static_cast<storage::Database>(below(kModelledDatabases));
  transaction.select(one);
  const uint64_t choice = below(400);
  if (choice == 0 && !setup_.evicts) {
    databases = empty_databases();
    return transaction.clear();
  }
  if (choice < 4) {
    databases[one] = std::make_shared<const Keys>();
    return transaction.clear_database();
  }
  if (choice < 10) {
    const storage::Database other = (one + 1) % kModelledDatabases;
    std::swap(databases[one], databases[other]);
    return transaction.swap_databases(one, other);
  }
  Keys keys = *databases[one];
  std::erase_if(keys, [&](const auto& entry) {
    return find_live(keys, entry.first, now_ms()) == nullptr ||
           (setup_.evicts && !transaction.contains(entry.first).value());
  });
  ONESEEK_TRY(change_key(transaction, keys));
  databases[one] = std::make_shared<const Keys>(std::move(keys));
  return {};
}

Result<> Cluster::change_key(storage::Transaction& transaction, Keys& keys) {
  const auto found = keys.find(workload_.draw_key());
  if (found == keys.end() || below(4) > 0) return workload_.change(transaction, keys);
  auto& [key, model] = *found;
  if (std::exchange(model.expires_at_ms, storage::kNoExpiry) != storage::kNoExpiry) {
    return transaction.persist(key).map([](bool) {});
  }
  model.expires_at_ms = now_ms() + 1 + static_cast<int64_t>(below(20'000));
  return transaction.expire(key, model.expires_at_ms).map([](bool) {});
}

Result<> Cluster::add_ballast_and_stamp(storage::Transaction& transaction) {
  const std::string number = std::to_string(versions_.next_number());
  if (setup_.evicts || below(4) == 0) {
    transaction.select(kBallastDatabase);
    ONESEEK_TRY(transaction.put(setup_.evicts ? number : std::to_string(below(8)),
                                number + std::string(below(setup_.evicts ? 40'000 : 8000), 'b')));
  }
  transaction.select(kStampDatabase);
  return transaction.put(kStampKey, number).map([](bool) {});
}

void Cluster::read(Node& node) {
  storage::Reader reader = node.engine().read();
  const auto database = static_cast<storage::Database>(below(kModelledDatabases));
  const std::string key = workload_.draw_key();
  reader.select(database);
  const auto seen = observe(reader, key);
  require(seen && may_show(find_live(*node.version->databases[database], key, now_ms()),
                           *seen ? &**seen : nullptr),
          node, "a key was read wrong");
  node.replies.push_back({reader.take_ticket(), node.version, {{database, key}}, now_ms()});

  // A scan shows the whole version.
  if (below(4) > 0) return;
  reader.select(kStampDatabase);
  require(reader.count() == uint64_t{node.version->number != 0}, node, "a count is wrong");
  node.replies.push_back({reader.take_ticket(), node.version});
}

void Cluster::restore(Node& node) {
  // Its keys would be too few to hide the stamp from the evictor.
  if (setup_.evicts || node.engine().follows()) return;
  const std::string path = "/store/snapshots/restored";
  SimulatedStore source(choices_.next());
  source.clock.jump(now_ms() - source.clock.now_ms());
  storage::invariant(source.open().has_value(), "an empty store opens");
  Databases databases = empty_databases();
  storage::Transaction transaction = source.engine->begin();
  for (uint64_t left = below(10); left > 0; --left) {
    storage::invariant(change(transaction, databases).has_value(), "a sound store takes writes");
  }
  storage::invariant(add_ballast_and_stamp(transaction).has_value(), "and its stamp");
  (void)transaction.commit();
  storage::invariant(source.engine->write_snapshot(path).has_value(), "and writes a snapshot");

  SimulatedDisk& disk = node.store->disk;
  if (!succeeded(node, storage::write_file(disk, path, source.disk.image().at(path)))) return;
  // Offsets count a restore only in a store that has a history.
  const storage::Engine::Progress before = node.engine().progress();
  Version& version = versions_.add(
      *node.version, before.committed + uint64_t{before.lineage.family != 0}, databases);
  version.is_restored = true;
  // It does not wait for the replicas, so with any that are needed its outcome is unknown.
  if (succeeded(node, node.engine().restore(path, false))) node.replies.push_back({0, &version});
  (void)disk.remove(path);
  look_at(node);
  if (node.version == &version) ++run_.restores;
  check_data(node);
}

}  // namespace oneseek::simulation::cluster
