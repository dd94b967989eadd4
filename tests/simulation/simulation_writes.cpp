#include <fmt/format.h>

#include "storage/base/decimal.h"
#include "tests/simulation/simulation.h"

namespace oneseek::simulation {
namespace {

std::optional<Value> value_of(const std::optional<storage::Item>& item) {
  if (!item) return std::nullopt;
  return Value{std::string(item->value), item->expires_at_ms};
}

}  // namespace

Value Simulation::draw_value(bool large) {
  // No two are alike, so an older value is never mistaken for a newer one.
  Value value{std::to_string(++values_drawn_)};
  if (below(4) > 0) value.bytes.append(below(large ? 3000 : 100), static_cast<char>(below(256)));
  if (below(4) == 0) value.expires_at_ms = now_ms() + static_cast<int64_t>(below(15'000)) - 1000;
  return value;
}

bool Simulation::write_one(storage::Transaction& transaction, State& state, bool large) {
  const size_t number = below(state.size());
  const auto [database, key] = NumberedKey(number);
  transaction.select(database);
  const auto item = transaction.get(key);
  if (!require(item.has_value(), "a read failed")) return false;
  const std::optional<Value> before = value_of(*item);
  require(may_read_as(state[number], before ? &*before : nullptr, now_ms()),
          fmt::format("a transaction read key {} wrong", number));

  std::optional<Value> after = draw_value(large);
  Result<bool> wrote;
  bool should_write = before.has_value();
  const uint64_t choice = below(10);
  const auto counter = storage::parse_integer(before ? before->bytes : "0");
  if (choice < 2) {
    wrote = transaction.erase(key);
    after.reset();
  } else if (choice == 2 && before && after->expires_at_ms != storage::kNoExpiry) {
    wrote = transaction.expire(key, after->expires_at_ms);
    after->bytes = before->bytes;
  } else if (choice == 2 && before) {
    wrote = transaction.persist(key);
    should_write = before->expires_at_ms != storage::kNoExpiry;
    after = {before->bytes};
  } else if (choice == 3 && counter) {
    constexpr int64_t kBy = 1'000'000'000;
    wrote = transaction.increment(key, kBy).map([](int64_t) { return true; });
    should_write = true;
    after = {std::to_string(*counter + kBy), before.value_or(Value()).expires_at_ms};
  } else {
    wrote = transaction.put(key, after->bytes, {.expires_at_ms = after->expires_at_ms});
    should_write = true;
  }
  if (!succeeded(wrote)) return false;
  require(*wrote == should_write, fmt::format("a write to key {} gave the wrong answer", number));
  if (!*wrote) return false;
  if (after && after->expires_at_ms != storage::kNoExpiry && after->expires_at_ms <= now_ms()) {
    after.reset();
  }
  state[number] = after ? model_.new_version(std::move(*after)) : nullptr;
  return true;
}

bool Simulation::change_databases(storage::Transaction& transaction, State& state, Action action) {
  const auto one = static_cast<storage::Database>(below(kDatabases));
  const auto other = static_cast<storage::Database>((one + 1 + below(kDatabases - 1)) % kDatabases);
  if (action == Action::abandoned_batch) {
    constexpr std::array kChanges{Action::clear, Action::clear_database, Action::swap_databases};
    action = kChanges[below(kChanges.size())];
  }
  transaction.select(one);
  if (action == Action::clear && succeeded(transaction.clear())) {
    state.assign(state.size(), nullptr);
  } else if (action == Action::clear_database && succeeded(transaction.clear_database())) {
    for (size_t row = 0; row < state.size(); row += kDatabases) state[row + one] = nullptr;
  } else if (action == Action::swap_databases &&
             succeeded(transaction.swap_databases(one, other))) {
    for (size_t row = 0; row < state.size(); row += kDatabases) {
      std::swap(state[row + one], state[row + other]);
    }
  } else {
    return false;
  }
  return true;
}

void Simulation::transact(size_t writes, Action action) {
  storage::Transaction transaction = store_.engine->begin();
  settle(false);  // Making room may have settled tickets.
  State state = model_.live();
  bool wrote = false;
  for (size_t i = 0; i < writes; ++i) {
    if (i == 1) wrote = change_databases(transaction, state, action) || wrote;
    wrote = write_one(transaction, state, writes > 1) || wrote;
  }
  if (action == Action::abandoned_batch) return;
  const storage::Ticket ticket = transaction.commit();
  if (wrote) model_.commit(std::move(state), ticket);
}

void Simulation::settle(bool wait) {
  storage::Engine& engine = *store_.engine;
  bool one_failed = false;
  while (const auto ticket = model_.unsettled()) {
    const auto durable =
        wait ? engine.wait(*ticket).map([] { return true; }) : engine.durable(*ticket);
    require(!one_failed || !durable, "a write outlived the failure of one before it");
    if (durable && !*durable) return;
    one_failed = !succeeded(durable);
    model_.settle(!one_failed);
    if (store_.options.sync == storage::SyncMode::always) model_.note_sync();
  }
}

void Simulation::read_one() {
  const size_t number = below(model_.live().size());
  storage::Reader reader = store_.engine->read();
  const NumberedKey key(number);
  reader.select(key.database);
  // The probe puts the key into the record cache, where later writes and reads meet it too.
  (void)reader.cached(std::array<std::string_view, 1>{key.name});
  const auto item = reader.get(key.name);
  if (!require(item.has_value(), "a read failed")) return;
  const std::optional<Value> value = value_of(*item);
  const Value* seen = value ? &*value : nullptr;
  require(may_read_as(model_.live()[number], seen, now_ms()),
          fmt::format("key {} was read wrong", number));
  if (store_.engine->durable(reader.take_ticket()).value_or(false)) {
    require(may_read_as(model_.acknowledged()[number], seen, now_ms()),
            fmt::format("a reply showed a write to key {} that is not durable", number));
  }
}

void Simulation::check_live_data() {
  const auto contents = scan_all(store_.engine->read());
  if (!require(contents.has_value(), "a scan failed")) return;
  const auto difference = find_difference(model_.live(), *contents, now_ms());
  require(!difference, "a scan is wrong about " + difference.value_or(""));
}

}  // namespace oneseek::simulation
