#include "server/commands/command_table.h"

#include <array>

#include "server/commands/families/commands.h"

namespace oneseek::server::redis {
namespace {

constexpr KeyPositions kNoKeys{};
constexpr KeyPositions kOneKey{1, 1, 1};
constexpr KeyPositions kTwoKeys{1, 2, 1};
constexpr KeyPositions kAllKeys{1, -1, 1};
constexpr KeyPositions kPairs{1, -1, 2};

// clang-format off
constexpr auto kCommands = std::to_array<Command>({
    {"get",              2, kRead,                   kOneKey,  commands::get},
    {"mget",            -2, kRead,                   kAllKeys, commands::mget},
    {"set",             -3, kWrite,                  kOneKey,  commands::set},
    {"setnx",            3, kWrite,                  kOneKey,  commands::setnx},
    {"setex",            4, kWrite | kBlind,         kOneKey,  commands::setex},
    {"psetex",           4, kWrite | kBlind,         kOneKey,  commands::psetex},
    {"mset",            -3, kWrite | kBlind,         kPairs,   commands::mset},
    {"msetnx",          -3, kWrite,                  kPairs,   commands::msetnx},
    {"getset",           3, kWrite,                  kOneKey,  commands::getset},
    {"getdel",           2, kWrite,                  kOneKey,  commands::getdel},
    {"getex",           -2, kWrite,                  kOneKey,  commands::getex},

    {"append",           3, kWrite,                  kOneKey,  commands::append},
    {"strlen",           2, kRead,                   kOneKey,  commands::strlen},
    {"getrange",         4, kRead,                   kOneKey,  commands::getrange},
    {"substr",           4, kRead,                   kOneKey,  commands::getrange},
    {"setrange",         4, kWrite,                  kOneKey,  commands::setrange},
    {"getbit",           3, kRead,                   kOneKey,  commands::getbit},
    {"setbit",           4, kWrite,                  kOneKey,  commands::setbit},
    {"bitcount",        -2, kRead,                   kOneKey,  commands::bitcount},
    {"lcs",             -3, kRead | kLengthy,        kTwoKeys, commands::lcs},

    {"incr",             2, kWrite,                  kOneKey,  commands::incr},
    {"decr",             2, kWrite,                  kOneKey,  commands::decr},
    {"incrby",           3, kWrite,                  kOneKey,  commands::incrby},
    {"decrby",           3, kWrite,                  kOneKey,  commands::decrby},
    {"incrbyfloat",      3, kWrite,                  kOneKey,  commands::incrbyfloat},

    {"del",             -2, kWrite,                  kAllKeys, commands::del},
    {"unlink",          -2, kWrite,                  kAllKeys, commands::del},
    {"exists",          -2, kRead,                   kAllKeys, commands::exists},
    {"touch",           -2, kRead,                   kAllKeys, commands::exists},
    {"type",             2, kRead,                   kOneKey,  commands::type},
    {"rename",           3, kWrite,                  kTwoKeys, commands::rename},
    {"renamenx",         3, kWrite,                  kTwoKeys, commands::renamenx},
    {"copy",            -3, kWrite,                  kTwoKeys, commands::copy},

    {"randomkey",        1, kRead | kBrief,          kNoKeys,  commands::randomkey},
    {"scan",            -2, kRead | kBrief,          kNoKeys,  commands::scan},
    {"keys",             2, kRead | kLengthy,        kNoKeys,  commands::keys},
    {"dbsize",           1, kRead | kLengthy,        kNoKeys,  commands::dbsize},
    {"flushdb",         -1, kWrite,                  kNoKeys,  commands::flushdb},
    {"flushall",        -1, kWrite,                  kNoKeys,  commands::flushdb},

    {"expire",          -3, kWrite,                  kOneKey,  commands::expire},
    {"pexpire",         -3, kWrite,                  kOneKey,  commands::pexpire},
    {"expireat",        -3, kWrite,                  kOneKey,  commands::expireat},
    {"pexpireat",       -3, kWrite,                  kOneKey,  commands::pexpireat},
    {"persist",          2, kWrite,                  kOneKey,  commands::persist},
    {"ttl",              2, kRead,                   kOneKey,  commands::ttl},
    {"pttl",             2, kRead,                   kOneKey,  commands::pttl},
    {"expiretime",       2, kRead,                   kOneKey,  commands::expiretime},
    {"pexpiretime",      2, kRead,                   kOneKey,  commands::pexpiretime},

    {"multi",            1, kUnqueued,               kNoKeys,  commands::multi},
    {"exec",             1, kUnqueued,               kNoKeys,  commands::exec},
    {"discard",          1, kUnqueued,               kNoKeys,  commands::discard},
    {"watch",           -2, kUnqueued | kWatch,      kAllKeys, commands::watch},
    {"unwatch",          1, 0,                       kNoKeys,  commands::unwatch},

    {"ping",            -1, 0,                       kNoKeys,  commands::ping},
    {"echo",             2, 0,                       kNoKeys,  commands::echo},
    {"select",           2, 0,                       kNoKeys,  commands::select},
    {"hello",           -1, kBeforeAuth | kNoMulti,  kNoKeys,  commands::hello},
    {"auth",            -2, kBeforeAuth | kNoMulti,  kNoKeys,  commands::auth},
    {"reset",            1, kBeforeAuth | kUnqueued, kNoKeys,  commands::reset},
    {"quit",            -1, kBeforeAuth | kUnqueued, kNoKeys,  commands::quit},
    {"client",          -2, kFamily,                 kNoKeys,  commands::help},
    {"client|id",        2, 0,                       kNoKeys,  commands::client_id},
    {"client|setname",   3, 0,                       kNoKeys,  commands::client_setname},
    {"client|getname",   2, 0,                       kNoKeys,  commands::client_getname},
    {"client|setinfo",   4, 0,                       kNoKeys,  commands::client_setinfo},
    {"client|list",     -2, kBrief,                  kNoKeys,  commands::client_list},
    {"client|help",      2, 0,                       kNoKeys,  commands::help},

    {"command",         -1, kFamily,                 kNoKeys,  commands::command_info},
    {"command|info",    -2, 0,                       kNoKeys,  commands::command_info},
    {"command|count",    2, 0,                       kNoKeys,  commands::command_count},
    {"command|list",     2, 0,                       kNoKeys,  commands::command_list},
    {"command|getkeys", -4, 0,                       kNoKeys,  commands::command_getkeys},
    {"command|help",     2, 0,                       kNoKeys,  commands::help},
    {"config",          -2, kFamily,                 kNoKeys,  commands::help},
    {"config|get",      -3, kBrief,                  kNoKeys,  commands::config_get},
    {"config|help",      2, 0,                       kNoKeys,  commands::help},
    {"info",            -1, kBrief | kStats,         kNoKeys,  commands::info},
    {"time",             1, 0,                       kNoKeys,  commands::time},
});
// clang-format on

constexpr size_t kNameSlots = 256;
constexpr uint8_t kFreeSlot = 0xff;
static_assert(kCommands.size() < kNameSlots / 2);

/// Looks at three bytes only, so a long word costs no more than a short one.
constexpr size_t first_slot(std::string_view name) {
  const auto letter = [name](size_t at) { return static_cast<size_t>(to_lower(name[at])); };
  return (letter(0) * 61 + letter(name.size() / 2) * 23 + letter(name.size() - 1) * 7 +
          name.size()) %
         kNameSlots;
}

/// Places in kCommands, by linear probing.
constexpr auto kSlots = [] {
  std::array<uint8_t, kNameSlots> slots{};
  slots.fill(kFreeSlot);
  for (size_t place = 0; place < kCommands.size(); ++place) {
    size_t slot = first_slot(kCommands[place].name);
    while (slots[slot] != kFreeSlot) slot = (slot + 1) % kNameSlots;
    slots[slot] = static_cast<uint8_t>(place);
  }
  return slots;
}();

constexpr size_t kUnknownExcerptBytes = 128;

tl::unexpected<Error> unknown_command(Words words) {
  std::string arguments;
  for (const std::string_view word : words.subspan(1)) {
    if (arguments.size() >= kUnknownExcerptBytes) break;
    arguments += "'" + excerpt(word, kUnknownExcerptBytes - arguments.size()) + "' ";
  }
  return refuse("unknown command '" + excerpt(words[0], kUnknownExcerptBytes) +
                "', with args beginning with: " + arguments);
}

}  // namespace

std::span<const Command> command_table() {
  return kCommands;
}

const Command* command_named(std::string_view name) {
  if (name.empty()) return nullptr;
  for (size_t slot = first_slot(name); kSlots[slot] != kFreeSlot; slot = (slot + 1) % kNameSlots) {
    const Command& command = kCommands[kSlots[slot]];
    if (spells(name, command.name)) return &command;
  }
  return nullptr;
}

Result<const Command*> command_for(Words words) {
  const Command* command = command_named(words[0]);
  if (command == nullptr || !command->family().empty()) return unknown_command(words);
  if ((command->flags & kFamily) == 0 || words.size() == 1) return command;
  for (const Command& member : kCommands) {
    if (member.family() == command->name &&
        spells(words[1], member.name.substr(command->name.size() + 1))) {
      return &member;
    }
  }
  return refuse("unknown subcommand '" + excerpt(words[1], kUnknownExcerptBytes) + "'. Try " +
                upper_case(command->name) + " HELP.");
}

CommandId id_of(const Command* command) {
  return static_cast<CommandId>(command == nullptr ? kCommands.size() : command - kCommands.data());
}

}  // namespace oneseek::server::redis
