#include "server/commands/families/families.h"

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

void describe_flags(Reply& reply, Flags flags) {
  constexpr std::pair<Flag, std::string_view> kNames[] = {
      {kWrite, "write"}, {kRead, "readonly"}, {kBeforeAuth, "no_auth"}, {kNoMulti, "no_multi"}};
  const auto is_set = [flags](const auto& named) { return (flags & named.first) != 0; };
  reply.set(std::ranges::count_if(kNames, is_set));
  for (const auto& named : kNames) {
    if (is_set(named)) reply.status(named.second);
  }
}

void describe_command(Reply& reply, const Command* command) {
  if (command == nullptr) return reply.null();
  reply.array(10);
  reply.bulk(command->name);
  reply.integer(command->arity);
  describe_flags(reply, command->flags);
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
  if (command->keys.first == 0) return refuse("The command has no key arguments");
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
      {"command|count",    2, 0,          kNoKeys, command_count},
      {"command|list",     2, 0,          kNoKeys, command_list},
      {"command|getkeys", -4, 0,          kNoKeys, command_getkeys},
      {"command|help",     2, 0,          kNoKeys, help},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
