#include "tests/simulation/model.h"

namespace oneseek::simulation {

std::string key_named(size_t number) {
  if (number == 0) return "";
  // A key this long lies outside its block.
  return "key:" + std::to_string(number) + std::string(number == 7 ? 2100 : 0, 'k');
}

bool may_read_as(const Version* version, const Value* seen, int64_t now_ms) {
  if (version == nullptr) return seen == nullptr;
  const int64_t expires_at_ms = version->value.expires_at_ms;
  if (expires_at_ms != storage::kNoExpiry && expires_at_ms <= now_ms) return seen == nullptr;
  return seen == nullptr ? version->lapsed : *seen == version->value;
}

std::optional<std::string> find_difference(const State& state, const Contents& contents,
                                           int64_t now_ms) {
  size_t known_keys = 0;
  for (size_t number = 0; number < state.size(); ++number) {
    const auto found = contents.find(NumberedKey(number).in_contents());
    const Value* seen = found == contents.end() ? nullptr : &found->second;
    if (!may_read_as(state[number], seen, now_ms)) return "key " + std::to_string(number);
    if (seen != nullptr) ++known_keys;
  }
  if (known_keys != contents.size()) return "a key that was never written";
  return std::nullopt;
}

const Version* Model::new_version(Value value) {
  return &versions_.emplace_back(Version{std::move(value)});
}

void Model::note_time(int64_t now_ms) {
  for (Version& version : versions_) {
    const int64_t expires_at_ms = version.value.expires_at_ms;
    if (expires_at_ms != storage::kNoExpiry && expires_at_ms <= now_ms) version.lapsed = true;
  }
}

std::optional<storage::Ticket> Model::unsettled() const {
  if (unsettled_.empty()) return std::nullopt;
  return unsettled_.front().ticket;
}

void Model::commit(State state, storage::Ticket ticket) {
  live_ = history_.size();
  history_.push_back(std::move(state));
  unsettled_.push_back({ticket, live_});
}

void Model::settle(bool succeeded) {
  if (succeeded) {
    acknowledged_ = unsettled_.front().state;
  } else {
    live_ = acknowledged_;
  }
  unsettled_.pop_front();
}

void Model::replace(State state) {
  history_ = {std::move(state)};
  unsettled_.clear();
  live_ = acknowledged_ = synced_ = 0;
}

bool Model::recover(const Contents& records, bool power_was_cut) {
  for (size_t place = power_was_cut ? synced_ : acknowledged_; place < history_.size(); ++place) {
    if (find_difference(history_[place], records, 0)) continue;
    State state = history_[place];
    for (size_t number = 0; number < state.size(); ++number) {
      if (!records.contains(NumberedKey(number).in_contents())) state[number] = nullptr;
    }
    replace(std::move(state));
    return true;
  }
  return false;
}

}  // namespace oneseek::simulation
