#include "server/small_file.h"

#include <cerrno>
#include <fstream>
#include <string_view>
#include <system_error>

namespace oneseek::server {

Result<std::string> read_small_file(const std::string& path) {
  std::string contents(size_t{1} << 20, '\0');
  std::ifstream file(path, std::ios::binary);
  file.read(contents.data(), static_cast<std::streamsize>(contents.size()));
  if (file.good()) return fail(ErrorCode::invalid_argument, "the file is over the limit of 1 MiB");
  if (!file.eof()) return fail(ErrorCode::invalid_argument, std::generic_category().message(errno));
  contents.resize(static_cast<size_t>(file.gcount()));
  return contents;
}

std::string without_line_ends(const std::string& text) {
  return text.substr(0, text.find_last_not_of("\r\n") + 1);
}

std::string visible_part(const std::string& text) {
  constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
  return without_line_ends(text.starts_with(kByteOrderMark) ? text.substr(kByteOrderMark.size())
                                                            : text);
}

}  // namespace oneseek::server
