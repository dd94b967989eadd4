#include "client/cli/commands/export_dump.h"

#include "client/cli/io/terminal.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {

Result<> export_dump(Target& target, const std::optional<std::string>& match) {
  if (output_is_terminal()) {
    return fail(ErrorCode::invalid_argument,
                "a dump is not for a terminal; send it to a file, as with > dump.rdb");
  }
  const Result<Source*> source = target.source();
  ONESEEK_TRY(source);
  Progress progress("exporting", Progress::Unit::bytes, 0);
  uint64_t size_bytes = 0;
  return (*source)->dump({match, target.database()->has_value()}, [&](std::string_view piece) {
    print(piece);
    progress.update(size_bytes += piece.size());
    return output_status();
  });
}

}  // namespace oneseek::cli
