#include "server/scripts/script_cache.h"

namespace oneseek::server::scripts {

std::shared_ptr<Script> ScriptCache::find(const Sha& sha) const {
  const std::lock_guard lock(mutex_);
  const auto found = entries_.find(sha);
  return found == entries_.end() ? nullptr : found->second.script;
}

void ScriptCache::add(const std::shared_ptr<Script>& script, Source source) {
  static_assert(kMaxScriptBytes <= kMaxBytes);
  const std::lock_guard lock(mutex_);
  if (!entries_.contains(script->sha)) {
    while (entries_.size() >= kMaxScripts || size_bytes_ + script->code.size() > kMaxBytes) {
      advance();
    }
    entries_[script->sha].script = script;
    arrivals_.push_back(script->sha);
    size_bytes_ += script->code.size();
    script->cached = true;
  }
  if (source == Source::load) entries_[script->sha].loaded = true;
}

void ScriptCache::advance() {
  const bool among_arrivals = !arrivals_.empty();
  std::deque<Sha>& queue = among_arrivals ? arrivals_ : loaded_;
  const Sha sha = queue.front();
  queue.pop_front();
  const Entry& entry = entries_.at(sha);
  if (among_arrivals && entry.loaded) return loaded_.push_back(sha);
  if (entry.script->used.exchange(false)) return queue.push_back(sha);
  entry.script->cached = false;
  size_bytes_ -= entry.script->code.size();
  entries_.erase(sha);
}

}  // namespace oneseek::server::scripts
