#include "client/cli/commands/download.h"

#include <filesystem>

#include "client/cli/io/partial_file.h"
#include "client/cli/io/terminal.h"
#include "storage/snapshot/snapshot.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {

Result<> download_snapshot(const Client& client, const std::string& name, const std::string& path) {
  std::error_code ignored;
  const auto existing = std::filesystem::status(path, ignored);
  if (path.empty() || path == "-" || (exists(existing) && !is_regular_file(existing))) {
    return fail(ErrorCode::invalid_argument, "'" + path + "' is not the name of a regular file");
  }
  storage::FileSystem& files = storage::system_file_system();
  const PartialFile partial(path);
  const auto file = files.create(partial.path());
  ONESEEK_TRY(file);

  std::optional<Progress> progress;
  uint64_t offset = 0;
  const auto write = [&](std::string_view piece, uint64_t file_bytes) -> Result<> {
    if (!progress) progress.emplace("pulling", Progress::Unit::bytes, file_bytes);
    ONESEEK_TRY((*file)->write(offset, piece));
    ONESEEK_TRY((*file)->write_back());
    offset += piece.size();
    progress->update(offset);
    return {};
  };
  ONESEEK_TRY(client.pull_snapshot(name, write));
  progress.reset();

  ONESEEK_TRY(patiently("verifying", [&] {
    return (*file)
        ->sync()
        .and_then([&] { return storage::Snapshot::open(partial.path()); })
        .and_then([](const auto& snapshot) { return snapshot->verify(); });
  }));
  ONESEEK_TRY(files.rename(partial.path(), path));
  return files.sync_folder(std::filesystem::absolute(path, ignored).parent_path());
}

}  // namespace oneseek::cli
