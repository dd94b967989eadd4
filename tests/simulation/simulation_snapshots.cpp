#include "storage/snapshot/snapshot_builder.h"
#include "storage/system/invariant.h"
#include "tests/simulation/simulation.h"

namespace oneseek::simulation {

void Simulation::change_snapshot(Action action) {
  std::string name = below(4) == 0 ? "rare" : "usual";
  const bool adds = action == Action::create_snapshot || action == Action::push_snapshot;
  if (!adds && !snapshots_.empty() && !snapshots_.contains(name)) name = snapshots_.begin()->first;
  Snapshots after = snapshots_;
  std::vector<State>& versions = after[name];

  Result<> outcome;
  if (action == Action::create_snapshot) {
    outcome = store_.catalog->create(name, *store_.engine).map([](auto&&) {});
    settle(false);
    versions.insert(versions.begin(), model_.live());
  } else if (action == Action::push_snapshot) {
    State state(model_.live().size());
    for (int i = 0; i < 8; ++i) state[below(state.size())] = model_.new_version(draw_value(i == 0));
    outcome = push(name, state);
    versions.insert(versions.begin(), state);
  } else if (action == Action::roll_back_snapshot && versions.size() == 2) {
    outcome = store_.catalog->rollback(name).map([](auto&&) {});
    std::swap(versions[0], versions[1]);
  } else if (action == Action::delete_snapshot && !versions.empty()) {
    outcome = store_.catalog->remove(name);
    versions.clear();
  } else {
    return;
  }
  if (versions.size() > 2) versions.pop_back();
  if (versions.empty()) after.erase(name);

  if (succeeded(outcome)) possible_snapshots_.clear();
  possible_snapshots_.push_back(std::move(after));
  observe_snapshots();
}

Result<> Simulation::push(const std::string& name, const State& state) {
  const std::string path = "/client/built";
  SimulatedDisk elsewhere(1, {{path, ""}});
  const auto builder = storage::SnapshotBuilder::create({.path = path,
                                                         .digest_bits = store_.options.digest_bits,
                                                         .files = &elsewhere,
                                                         .random = &choices_});
  ONESEEK_TRY(builder);
  for (size_t number = 0; number < state.size(); ++number) {
    if (state[number] == nullptr) continue;
    const Value& value = state[number]->value;
    const NumberedKey key(number);
    ONESEEK_TRY((*builder)->add(key.name, value.bytes, value.expires_at_ms, key.database));
  }
  ONESEEK_TRY((*builder)->finish());

  const std::string file = elsewhere.image().at(path);
  const auto upload = store_.catalog->upload(name);
  ONESEEK_TRY(upload);
  ONESEEK_TRY((*upload)->append(file.substr(0, file.size() / 2)));
  ONESEEK_TRY((*upload)->append(file.substr(file.size() / 2)));
  return (*upload)->commit().map([](auto&&) {});
}

void Simulation::restore() {
  if (snapshots_.empty()) return;
  const auto& [name, versions] = *snapshots_.rbegin();
  const bool restored = succeeded(store_.catalog->restore(name, *store_.engine, false));
  settle(false);
  if (restored) {
    require(!model_.unsettled(), "a restore left a ticket unsettled");
    model_.replace(versions.front());
  } else {
    model_.allow(versions.front());
  }
  check_live_data();
}

void Simulation::observe_snapshots() {
  // The current versions as the catalog serves them, and the previous ones from their files.
  SimulatedDisk copy(1, disk().image());
  const std::string folder = std::string(SimulatedStore::kFolder) + "/snapshots";
  const storage::Versions files(copy.list(folder).value_or(std::vector<std::string>()));
  std::map<std::string, std::vector<Contents>> found;
  const int64_t now = now_ms();
  model_.note_time(now);
  store_.clock.jump(-now);
  const auto add = [&](const std::string& name, const auto& snapshot) {
    auto contents = snapshot.and_then([](const auto& opened) { return scan_all(opened->read()); });
    if (!require(contents.has_value(), "the snapshot " + name + " cannot be read")) return;
    found[name].push_back(std::move(*contents));
  };
  for (const auto& [current, previous] : files.live) {
    add(current.name, store_.catalog->find(current.name));
    if (!previous) continue;
    add(current.name,
        storage::Snapshot::open(folder + "/" + previous->file_name(), copy, store_.clock));
  }
  store_.clock.jump(now);
  require(store_.catalog->list().size() == found.size(), "a listed snapshot has no file");

  const auto is_version = [](const State& state, const Contents& contents) {
    return !find_difference(state, contents, 0);
  };
  const auto is_named = [&](const auto& expected, const auto& seen) {
    return expected.first == seen.first &&
           std::ranges::equal(expected.second, seen.second, is_version);
  };
  for (const Snapshots& possible : possible_snapshots_) {
    if (!std::ranges::equal(possible, found, is_named)) continue;
    snapshots_ = possible;
    return;
  }
  require(false, "the named snapshots are in no state that they were allowed to be in");
}

}  // namespace oneseek::simulation
