#include "server/commands/command_table.h"

#include <bit>

#include "server/commands/families/families.h"

namespace oneseek::server::commands {
namespace {

/// The commands, and an index of their names by linear probing.
class CommandTable {
 public:
  CommandTable() {
    for (const auto family : kFamilies) {
      for (const Command& command : family()) commands_.push_back(command);
    }
    storage::invariant(commands_.size() <= Activity::kMaxCommands, "each command has an id");
    slots_.resize(std::bit_ceil(kSlotsPerCommand * commands_.size()));
    for (const Command& command : commands_) {
      const Command*& slot = slots_[slot_for(command.name)];
      storage::invariant(slot == nullptr, "no two commands have one name");
      slot = &command;
      longest_name_bytes_ = std::max(longest_name_bytes_, command.name.size());
    }
  }

  [[nodiscard]] std::span<const Command> commands() const { return commands_; }

  [[nodiscard]] const Command* find(std::string_view name) const {
    return name.size() > longest_name_bytes_ ? nullptr : slots_[slot_for(name)];
  }

  [[nodiscard]] const Command* find(const Command& container, std::string_view name) const {
    if (name.size() > longest_name_bytes_) return nullptr;
    return find(std::string(container.name).append("|").append(name));
  }

 private:
  static constexpr size_t kSlotsPerCommand = 4;

  /// The slot that holds `name`, or the free one that would.
  [[nodiscard]] size_t slot_for(std::string_view name) const {
    const size_t mask = slots_.size() - 1;
    size_t slot = 0;
    for (const char byte : name) slot = slot * 31 + static_cast<uint8_t>(to_lower(byte));
    while (slots_[slot & mask] != nullptr && !spells(name, slots_[slot & mask]->name)) ++slot;
    return slot & mask;
  }

  std::vector<Command> commands_;
  std::vector<const Command*> slots_;
  size_t longest_name_bytes_ = 0;
};

const CommandTable& the_table() {
  static const CommandTable table;
  return table;
}

constexpr size_t kUnknownExcerptBytes = 128;

/// Why a command or subcommand of Redis has no row, if it belongs to a feature that is left out.
std::optional<std::string_view> left_out_because(std::string_view name) {
  constexpr std::string_view kFunctions = "oneseek has no functions; use EVAL";
  constexpr std::string_view kCluster = "This instance has cluster support disabled";
  constexpr std::string_view kCaching = "oneseek has no client-side caching";
  constexpr std::pair<std::string_view, std::string_view> kReasons[] = {
      {"function", kFunctions},
      {"fcall", kFunctions},
      {"fcall_ro", kFunctions},
      {"acl", "oneseek has no ACL users; it has one password, for the user 'default'"},
      {"cluster", kCluster},
      {"asking", kCluster},
      {"readonly", kCluster},
      {"readwrite", kCluster},
      {"client|tracking", kCaching},
      {"client|trackinginfo", kCaching},
      {"client|caching", kCaching},
      {"client|getredir", kCaching},
  };
  for (const auto& [known, reason] : kReasons) {
    if (spells(name, known)) return reason;
  }
  return std::nullopt;
}

tl::unexpected<Error> unknown_subcommand(const Command& container, std::string_view word) {
  const std::string name = excerpt(word, kUnknownExcerptBytes);
  if (const auto reason = left_out_because(std::string(container.name) + "|" + name)) {
    return refuse(std::string(*reason));
  }
  return refuse("unknown subcommand '" + name + "'. Try " + upper_case(container.name) + " HELP.");
}

tl::unexpected<Error> unknown_command(Words words) {
  if (const auto reason = left_out_because(words[0])) return refuse(std::string(*reason));
  std::string arguments;
  for (const std::string_view word : words.subspan(1)) {
    if (arguments.size() >= kUnknownExcerptBytes) break;
    arguments += "'" + excerpt(word, kUnknownExcerptBytes - arguments.size()) + "' ";
  }
  return refuse("unknown command '" + excerpt(words[0], kUnknownExcerptBytes) +
                "', with args beginning with: " + arguments);
}

}  // namespace

void Request::append_keys_read(std::vector<std::string_view>& keys) const {
  if ((command->flags & kBlind) != 0 &&
      (command->is_blind == nullptr || command->is_blind(words))) {
    return;
  }
  command->for_each_key(words, [&](std::string_view key) { keys.push_back(key); });
}

std::span<const Command> command_table() {
  return the_table().commands();
}

const Command* command_named(std::string_view name) {
  return the_table().find(name);
}

Result<const Command*> command_for(Words words) {
  if (words.empty()) return refuse("no command was given");
  const Command* command = command_named(words[0]);
  if (command == nullptr || !command->container().empty()) return unknown_command(words);
  if ((command->flags & kContainer) == 0 || words.size() == 1) return command;
  if (const Command* member = the_table().find(*command, words[1])) return member;
  return unknown_subcommand(*command, words[1]);
}

CommandId id_of(const Command* command) {
  const std::span<const Command> all = command_table();
  return static_cast<CommandId>(command == nullptr ? all.size() : command - all.data());
}

}  // namespace oneseek::server::commands
