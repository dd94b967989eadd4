#include "server/commands/families/families.h"
#include "server/commands/manual.h"

namespace oneseek::server::commands {
namespace {

/// The subcommands of `container`, or if that is empty, the commands.
std::vector<const Command*> members_of(std::string_view container) {
  std::vector<const Command*> members;
  for (const Command& command : command_table()) {
    if (command.container() == container) members.push_back(&command);
  }
  return members;
}

void describe_flags(Reply& reply, const Command& command) {
  const Flags flags = command.flags;
  constexpr std::pair<Flag, std::string_view> kNames[] = {{kWrite, "write"},
                                                          {kRead, "readonly"},
                                                          {kBlocking, "blocking"},
                                                          {kBeforeAuth, "no_auth"},
                                                          {kNoMulti, "no_multi"}};
  const auto is_set = [flags](const auto& named) { return (flags & named.first) != 0; };
  reply.set(std::ranges::count_if(kNames, is_set) + (command.keys.movable() ? 1 : 0));
  for (const auto& named : kNames) {
    if (is_set(named)) reply.status(named.second);
  }
  if (command.keys.movable()) reply.status("movablekeys");
}

void describe_command(Reply& reply, const Command* command) {
  if (command == nullptr) return reply.null();
  reply.array(10);
  reply.bulk(command->name);
  reply.integer(command->arity);
  describe_flags(reply, *command);
  reply.integer(command->keys.first);
  reply.integer(command->keys.last);
  reply.integer(command->keys.step);
  reply.set(0);  // ACL categories.
  reply.set(0);  // Tips for cluster clients.
  reply.set(0);  // Key specifications.
  if ((command->flags & kContainer) == 0) return reply.set(0);
  const std::vector<const Command*> members = members_of(command->name);
  reply.array(members.size());
  for (const Command* member : members) describe_command(reply, member);
}

Result<> command_info(Call& call) {
  if (call.words.size() <= 2) {
    const std::vector<const Command*> all = members_of({});
    call.reply.array(all.size());
    for (const Command* command : all) describe_command(call.reply, command);
    return {};
  }
  call.reply.array(call.words.size() - 2);
  for (const std::string_view name : call.words.subspan(2)) {
    describe_command(call.reply, command_named(name));
  }
  return {};
}

/// Splits a usage at the spaces outside brackets.
std::vector<std::string_view> arguments_in(std::string_view usage) {
  std::vector<std::string_view> arguments;
  size_t start = 0;
  int depth = 0;
  for (size_t at = 0; at < usage.size(); ++at) {
    if (usage[at] == '[') ++depth;
    if (usage[at] == ']') --depth;
    if (at + 1 < usage.size() && (depth != 0 || usage[at + 1] != ' ')) continue;
    arguments.push_back(usage.substr(start, at + 1 - start));
    start = at + 2;
  }
  return arguments;
}

void document_argument(Reply& reply, std::string_view text) {
  const bool optional = text.starts_with('[');
  if (optional) text = text.substr(1, text.size() - 2);
  reply.map(optional ? 3 : 2);
  reply.bulks({"name", text, "type", text == "key" ? "key" : "string"});
  if (!optional) return;
  reply.bulk("flags");
  reply.set(1);
  reply.status("optional");
}

/// A map from the names of those of `commands` that the manual has.
void document_commands(Reply& reply, std::vector<const Command*> commands) {
  std::erase_if(commands, [](const Command* command) {
    return command == nullptr || manual_entry(command->name) == nullptr;
  });
  reply.map(commands.size());
  for (const Command* command : commands) {
    const ManualEntry& entry = *manual_entry(command->name);
    const std::vector<std::string_view> arguments = arguments_in(entry.usage);
    const bool is_container = (command->flags & kContainer) != 0;
    reply.bulk(command->name);
    reply.map(is_container || !arguments.empty() ? 3 : 2);
    reply.bulks({"summary", entry.summary, "group", entry.group});
    if (is_container) {
      reply.bulk("subcommands");
      document_commands(reply, members_of(command->name));
    } else if (!arguments.empty()) {
      reply.bulk("arguments");
      reply.array(arguments.size());
      for (const std::string_view argument : arguments) document_argument(reply, argument);
    }
  }
}

Result<> command_docs(Call& call) {
  std::vector<const Command*> named;
  std::ranges::transform(call.words.subspan(2), std::back_inserter(named), command_named);
  document_commands(call.reply, named.empty() ? members_of({}) : named);
  return {};
}

Result<> command_count(Call& call) {
  call.reply.integer(std::ssize(members_of({})));
  return {};
}

Result<> command_list(Call& call) {
  call.reply.array(command_table().size());
  for (const Command& command : command_table()) call.reply.bulk(command.name);
  return {};
}

Result<> command_getkeys(Call& call) {
  const Words words = call.words.subspan(2);
  const Command* command = command_for(words).value_or(nullptr);
  if (command == nullptr) return refuse("Invalid command specified");
  if (command->keys.first == 0 && !command->keys.movable()) {
    return refuse("The command has no key arguments");
  }
  if (!command->accepts(words.size())) {
    return refuse("Invalid number of arguments specified for command");
  }
  const size_t start = call.reply.position();
  size_t count = 0;
  command->for_each_key(words, [&](std::string_view key) {
    call.reply.bulk(key);
    ++count;
  });
  call.reply.array_since(start, count);
  return {};
}

}  // namespace

Result<> help(Call& call) {
  const std::string_view container = call.command->container();
  const std::vector<const Command*> members = members_of(container);
  call.reply.array(1 + members.size());
  call.reply.status(upper_case(container) + " has these subcommands:");
  for (const Command* member : members) {
    call.reply.status(upper_case(member->name.substr(container.size() + 1)));
  }
  return {};
}

Family reflection_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"command",         -1, kContainer, kNoKeys, command_info},
      {"command|info",    -2, 0,          kNoKeys, command_info},
      {"command|docs",    -2, 0,          kNoKeys, command_docs},
      {"command|count",    2, 0,          kNoKeys, command_count},
      {"command|list",     2, 0,          kNoKeys, command_list},
      {"command|getkeys", -4, 0,          kNoKeys, command_getkeys},
      {"command|help",     2, 0,          kNoKeys, help},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
