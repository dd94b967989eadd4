#include "storage/check/verify.h"

#include <fmt/format.h>

#include <filesystem>

#include "client/cli/command_table.h"
#include "client/cli/io/terminal.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

class VerifyCommand final : public Command {
  void declare(Arguments& arguments) override {
    arguments.required("PATH", path_, "A snapshot file, or the folder of a stopped store");
  }

  [[nodiscard]] bool stands_alone() const override { return true; }

  Result<Answer> run(Target&) override {
    std::error_code ignored;
    const bool store = std::filesystem::is_directory(path_, ignored);
    while (store && path_.size() > 1 && path_.ends_with('/')) path_.pop_back();
    const auto found = patiently("verifying", [&] {
      return (store ? storage::verify_store : storage::verify_snapshot)(
          storage::system_file_system(), path_);
    });
    ONESEEK_TRY(found);
    for (const std::string& note : found->notes) tell("harmless: " + note);
    for (const std::string& damage : found->damage) print_line(shown(damage));
    if (!found->damage.empty()) {
      ONESEEK_TRY(flush_output());
      tell(fmt::format("damage found; `oneseek repair {}` saves what is readable", path_));
      return Answer::no;
    }
    const std::string files = store ? fmt::format("{} files, ", found->files) : "";
    print_line(fmt::format("{}: ok ({}{})", shown(path_), files, shown_size(found->bytes)));
    return Answer::yes;
  }

  std::string path_;
};

}  // namespace

std::unique_ptr<Command> make_verify() {
  return std::make_unique<VerifyCommand>();
}

}  // namespace oneseek::cli
