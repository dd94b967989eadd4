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
#include "storage/snapshot/snapshot.h"
#include "storage/system/invariant.h"
#include "storage/table/dictionary.h"

namespace oneseek::cli {
namespace {

class BuildCommand final : public Command {
  void declare(Arguments& arguments) override {
    input_.declare(arguments);
    arguments.optional("-o,--output", output_,
                       "The snapshot file; an old one is replaced at the end");
    arguments.optional("--fingerprints", bits_,
                       "Keep only this many bits of each key, to answer `exists` and no more");
    arguments.flag("--compress", compresses_,
                   "Compress small values; the library then needs get_copy");
  }

  [[nodiscard]] bool stands_alone() const override { return true; }

  Result<Answer> run(Target& target) override {
    ONESEEK_TRY(input_.settle(target.stated_database()));
    storage::BuildOptions options{.path = output_};
    if (compresses_) options.dictionary_bytes = storage::Dictionary::kMaxBytes;
    if (compresses_ && bits_) {
      return fail(ErrorCode::invalid_argument,
                  "--fingerprints keeps no values, so leave out --compress");
    }
    if (bits_) {
      const Result<unsigned> bits = parse_bits(*bits_);
      ONESEEK_TRY(bits);
      if (input_.ttl)
        return fail(ErrorCode::invalid_argument, "fingerprints cannot expire; drop --ttl");
      options.fingerprint_bits = *bits;
      input_.options.keys_only = true;
    }
    if (!input_.dry_run || !output_.empty()) ONESEEK_TRY(check_output());
    return done(input_.dry_run ? rehearse() : build(std::move(options)));
  }

  [[nodiscard]] Result<> rehearse() const {
    const Result<ReadSummary> summary = print_records(input_.options);
    ONESEEK_TRY(summary);
    ONESEEK_TRY(check_usable(*summary));
    tell_summary(*summary);
    tell("wrote nothing, since this is a dry run");
    return {};
  }

  Result<> build(storage::BuildOptions options) {
    const PartialFile partial(output_);
    options.temporary_path = partial.path();
    auto maker = SnapshotMaker::create(std::move(options), partial.folder());
    ONESEEK_TRY(maker);
    const Result<ReadSummary> summary = read_into(*maker);
    ONESEEK_TRY(summary);
    ONESEEK_TRY(check_usable(*summary));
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
    return {};
  }

  /// A header with no rows, or `[]`, says that there are no records. A blank file is more often
  /// what a failed export leaves.
  [[nodiscard]] Result<> check_usable(const ReadSummary& summary) const {
    if (summary.rows == 0 && summary.skipped_rows > 0) {
      return fail(
          ErrorCode::invalid_argument,
          "every row is bad, so nothing was written; the first is " + summary.first_skipped);
    }
    if (!summary.blank) return {};
    const auto old = storage::Snapshot::open(output_);
    if (!old || (*old)->keys() == 0) return {};
    return fail(
        ErrorCode::invalid_argument,
        fmt::format("{0} is empty, so {1} was left as it is; check what made the input, or "
                    "remove {1} first to get a snapshot of no keys",
                    input_.options.path == "-" ? "standard input" : input_.options.path, output_));
  }

  Result<> check_output() {
    if (output_.empty())
      return fail(ErrorCode::invalid_argument, "-o,--output is required: name the snapshot file");
    struct stat existing{};
    const bool exists = ::stat(output_.c_str(), &existing) == 0;
    if (output_ == "-" || (exists && !S_ISREG(existing.st_mode))) {
      return fail(ErrorCode::invalid_argument,
                  fmt::format("-o '{}' is not the name of a regular file", output_));
    }
    std::error_code ignored;
    if (std::filesystem::equivalent(input_.options.path == "-" ? "/dev/stdin" : input_.options.path,
                                    output_, ignored)) {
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
    return read_records(input_.options, [&](const InputRecord& record) {
      if (++rows % kRowsPerUpdate == 0) progress.update(rows);
      return maker.add(record);
    });
  }

  ReadArguments input_;
  std::string output_;
  bool compresses_ = false;
  std::optional<std::string> bits_;
  std::optional<mode_t> mode_;  ///< Of the file that the output replaces.
};

}  // namespace

std::unique_ptr<Command> make_build() {
  return std::make_unique<BuildCommand>();
}

}  // namespace oneseek::cli
