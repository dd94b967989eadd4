#include <fmt/format.h>
#include <sys/stat.h>

#include <filesystem>

#include "client/cli/arguments/quantities.h"
#include "client/cli/arguments/read_arguments.h"
#include "client/cli/command_table.h"
#include "client/cli/io/partial_file.h"
#include "client/cli/io/terminal.h"
#include "client/cli/offline/snapshot_maker.h"
#include "client/cli/target/target.h"
#include "storage/snapshot/fingerprint_layout.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

class BuildCommand final : public Command {
  void declare(Arguments& arguments) override {
    declare_read_options(arguments, input_);
    arguments.required("-o,--output", output_,
                       "The snapshot file; an old one is replaced at the end");
    arguments.optional("--fingerprints", bits_,
                       "Keep only this many bits of each key, to answer `exists` and no more");
  }

  Result<Answer> run(Target& target) override {
    const auto database = target.database();
    ONESEEK_TRY(database);
    input_.database = *database;
    ONESEEK_TRY(check_output());
    const PartialFile partial(output_);
    storage::BuildOptions options{.path = output_, .temporary_path = partial.path()};
    if (bits_) {
      const Result<unsigned> bits = parse_bits(*bits_);
      ONESEEK_TRY(bits);
      options.fingerprint_bits = *bits;
      input_.keys_only = true;
    }
    auto maker = SnapshotMaker::create(std::move(options), partial.folder());
    ONESEEK_TRY(maker);
    const Result<ReadSummary> summary = read_into(*maker);
    ONESEEK_TRY(summary);
    const Result<uint64_t> keys = patiently("writing", [&] { return maker->finish(); });
    ONESEEK_TRY(keys);

    // A store's files are private, but this one is made to be handed on, like any other output.
    const mode_t mask = ::umask(0);
    ::umask(mask);
    ::chmod(output_.c_str(), mode_.value_or(0666 & ~mask));

    tell_summary(*summary);
    std::error_code ignored;
    tell(fmt::format("wrote {} {} to {} ({}){}", *keys, *keys == 1 ? "key" : "keys", output_,
                     shown_size(std::filesystem::file_size(output_, ignored)),
                     *keys < summary->rows - summary->later_parts
                         ? "; where a key repeats, the last row won"
                         : ""));
    return Answer::yes;
  }

  Result<> check_output() {
    struct stat existing{};
    const bool exists = ::stat(output_.c_str(), &existing) == 0;
    if (output_.empty() || output_ == "-" || (exists && !S_ISREG(existing.st_mode))) {
      return fail(ErrorCode::invalid_argument,
                  fmt::format("-o '{}' is not the name of a regular file", output_));
    }
    std::error_code ignored;
    if (std::filesystem::equivalent(input_.path == "-" ? "/dev/stdin" : input_.path, output_,
                                    ignored)) {
      return fail(ErrorCode::invalid_argument, output_ + " is the input; choose another -o");
    }
    if (exists) mode_ = existing.st_mode & 0777;
    return {};
  }

  static Result<unsigned> parse_bits(std::string_view text) {
    const unsigned bits = parse_number<unsigned>(text).value_or(0);
    if (storage::FingerprintSummary{.bits = bits}.valid()) return bits;
    return fail(ErrorCode::invalid_argument,
                fmt::format("--fingerprints takes a number of bits from 1 to {}",
                            storage::kMaxFingerprintBits));
  }

  Result<ReadSummary> read_into(SnapshotMaker& maker) const {
    constexpr uint64_t kRowsPerUpdate = 1024;
    Progress progress("reading", Progress::Unit::items, 0);
    uint64_t rows = 0;
    return read_records(input_, [&](const InputRecord& record) {
      if (++rows % kRowsPerUpdate == 0) progress.update(rows);
      return maker.add(record);
    });
  }

  ReadOptions input_;
  std::string output_;
  std::optional<std::string> bits_;
  std::optional<mode_t> mode_;  ///< Of the file that the output replaces.
};

}  // namespace

std::unique_ptr<Command> make_build() {
  return std::make_unique<BuildCommand>();
}

}  // namespace oneseek::cli
