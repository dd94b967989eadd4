#pragma once

#include "server/commands/words.h"
#include "server/session/clients.h"

namespace oneseek::server::commands {

/// The TYPE of CLIENT LIST and CLIENT KILL. No client is a master.
enum class ClientType { normal, pubsub, master, replica };

[[nodiscard]] inline ClientType type_of(const ClientRecord& client) {
  if (client.is_replica) return ClientType::replica;
  return client.subscribes() ? ClientType::pubsub : ClientType::normal;
}

[[nodiscard]] inline Result<ClientType> client_type_argument(std::string_view word) {
  if (spells(word, "normal")) return ClientType::normal;
  if (spells(word, "pubsub")) return ClientType::pubsub;
  if (spells(word, "master")) return ClientType::master;
  if (spells(word, "replica") || spells(word, "slave")) return ClientType::replica;
  return refuse("Unknown client type '" + excerpt(word) + "'");
}

}  // namespace oneseek::server::commands
