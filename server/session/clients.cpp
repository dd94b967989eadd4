#include "server/session/clients.h"

#include <algorithm>

namespace oneseek::server {

void ClientRecord::dismiss(Dismissal how) {
  dismissal = how;
  if (how != Dismissal::after_replies) gone = true;
  bell.ring();
}

std::string ClientRecord::name() const {
  const std::lock_guard lock(mutex_);
  return name_;
}

void ClientRecord::set_name(std::string name) {
  const std::lock_guard lock(mutex_);
  name_ = std::move(name);
}

ClientRecord::Library ClientRecord::library() const {
  const std::lock_guard lock(mutex_);
  return library_;
}

void ClientRecord::set_library(Library library) {
  const std::lock_guard lock(mutex_);
  library_ = std::move(library);
}

void Clients::add(const std::shared_ptr<ClientRecord>& client) {
  const std::lock_guard lock(mutex_);
  client->id = ++accepted_;
  open_.emplace(client->id, client);
}

void Clients::remove(const ClientRecord& client) {
  const std::lock_guard lock(mutex_);
  open_.erase(client.id);
}

bool Clients::dismiss(const ClientRecord& client, Dismissal how) {
  const std::lock_guard lock(mutex_);
  const auto removed = open_.extract(client.id);
  if (!removed.empty()) removed.mapped()->dismiss(how);
  return !removed.empty();
}

bool Clients::unblock(uint64_t id, Block how) {
  const std::lock_guard lock(mutex_);
  const auto found = open_.find(id);
  Block expected = Block::waiting;
  if (found == open_.end() || !found->second->block.compare_exchange_strong(expected, how))
    return false;
  found->second->bell.ring();
  return true;
}

std::vector<std::shared_ptr<const ClientRecord>> Clients::list() const {
  const std::lock_guard lock(mutex_);
  std::vector<std::shared_ptr<const ClientRecord>> clients;
  clients.reserve(open_.size());
  for (const auto& [id, client] : open_) clients.push_back(client);
  return clients;
}

size_t Clients::open() const {
  const std::lock_guard lock(mutex_);
  return open_.size();
}

size_t Clients::blocked() const {
  const std::lock_guard lock(mutex_);
  return std::ranges::count_if(
      open_, [](const auto& entry) { return entry.second->block != Block::none; });
}

uint64_t Clients::accepted() const {
  const std::lock_guard lock(mutex_);
  return accepted_;
}

}  // namespace oneseek::server
