// oneseek_fuzz --target=NAME [--seed-folder=FOLDER] [LIBFUZZER FLAG...] [FOLDER | INPUT...]
//
// libFuzzer leaves flags with two dashes to the program.

#include <fmt/format.h>

#include <cstdlib>
#include <fstream>
#include <span>

#include "tests/fuzz/targets.h"

namespace {

const oneseek::fuzz::Target* chosen_target = nullptr;

std::string_view flag_value(std::span<char*> arguments, std::string_view prefix) {
  for (const std::string_view argument : arguments) {
    if (argument.starts_with(prefix)) return argument.substr(prefix.size());
  }
  return {};
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(const int* count, char*** values) {
  const std::span arguments(*values, *count);
  std::string names;
  for (const auto* target : oneseek::fuzz::kTargets) {
    if (target->name == flag_value(arguments, "--target=")) chosen_target = target;
    names.append(target->name).append("\n");
  }
  if (chosen_target == nullptr) {
    fmt::print("{}", names);
    std::exit(*count == 1 ? 0 : 2);
  }
  if (const auto folder = flag_value(arguments, "--seed-folder="); !folder.empty()) {
    size_t number = 0;
    for (const std::string& seed : chosen_target->seeds()) {
      std::ofstream(fmt::format("{}/seed-{}", folder, ++number), std::ios::binary) << seed;
    }
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* bytes, size_t size_bytes) {
  chosen_target->run({reinterpret_cast<const char*>(bytes), size_bytes});
  return 0;
}
