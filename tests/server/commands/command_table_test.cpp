#include "server/commands/command_table.h"

#include <gtest/gtest.h>

namespace oneseek::server::commands {
namespace {

TEST(CommandTable, EachCommandIsFoundByItsWordsInAnyCase) {
  CommandId id = 0;
  for (const Command& command : command_table()) {
    const std::string name = upper_case(command.name);
    const size_t bar = command.container().size();
    std::vector<std::string_view> words{name};
    if (bar != 0) words = {words[0].substr(0, bar), words[0].substr(bar + 1)};
    EXPECT_EQ(command_for(words).value_or(nullptr), &command) << name;
    EXPECT_EQ(id_of(&command), id++);
  }
  EXPECT_EQ(id_of(nullptr), id);
}

TEST(CommandTable, OtherWordsNameNoCommand) {
  const std::string long_word(1000, 'g');
  const std::vector<std::vector<std::string_view>> requests{
      {}, {""}, {"ge"}, {long_word}, {"client|id"}, {"client", "get"}, {"client", long_word}};
  for (const auto& words : requests) EXPECT_FALSE(command_for(words));
}

TEST(CommandTable, OnlyKeysThatAreLookedUpCountAsRead) {
  const auto keys_read = [](const std::vector<std::string_view>& words) {
    std::vector<std::string_view> keys;
    Request{command_for(words).value(), words}.append_keys_read(keys);
    return keys.size();
  };
  EXPECT_EQ(keys_read({"set", "k", "v", "ex", "1"}), 0);
  EXPECT_EQ(keys_read({"set", "k", "v", "nx"}), 1);
  EXPECT_EQ(keys_read({"mset", "a", "1", "b", "2"}), 0);
  EXPECT_EQ(keys_read({"msetnx", "a", "1", "b", "2"}), 2);
}

}  // namespace
}  // namespace oneseek::server::commands
