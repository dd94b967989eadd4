#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

#include "oneseek/result.h"

namespace oneseek::cli {

[[nodiscard]] bool output_is_terminal();

/// `bytes` with control characters and what is not UTF-8 written as \n, \t, \r or \xNN, and each
/// backslash doubled. The prompt reads that form back inside double quotes.
[[nodiscard]] std::string escaped(std::string_view bytes);
/// The same JSON Lines, with the control characters that JSON allows in a string as \uNNNN too.
[[nodiscard]] std::string escaped_json(std::string_view lines);
/// A key, a value or a name as standard output should get it: escaped on a terminal, else exact.
[[nodiscard]] std::string shown(std::string_view bytes);
/// Such as "12.3 MiB".
[[nodiscard]] std::string shown_size(uint64_t bytes);

/// Writes to standard output, buffered. A failure is kept for `flush_output`.
void print(std::string_view text);
void print_line(std::string_view text);
/// A lone value, which gets no newline unless this is a terminal or something is printed after it.
void print_value(std::string_view bytes);
/// Whether printing has failed or Ctrl-C was pressed. It costs nothing, so a long command can ask
/// at every record.
[[nodiscard]] Result<> output_status();
/// Whether all that was printed got out. It is called after every command.
[[nodiscard]] Result<> flush_output();
/// Writes a line to standard error, with any control characters in it escaped.
void tell(std::string_view message);
/// Whether anything was printed or told since the last call.
bool take_printed();

/// A bar on standard error, if that is a terminal and the work takes long. It erases itself.
class Progress {
 public:
  enum class Unit { bytes, items };

  /// With a `total` of 0, which means unknown, there is a count and no bar.
  Progress(std::string label, Unit unit, uint64_t total);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  /// Reads the clock, so call it once for many records.
  void update(uint64_t done);

 private:
  std::string label_;
  Unit unit_;
  uint64_t total_;
  bool enabled_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::chrono::steady_clock::time_point last_drawn_ = start_;
};

/// Shows the seconds pass, as a Progress, for work that gives no sign of how far it is.
void show_time_during(std::string label, const std::function<void()>& work);

/// The same, for work that has a result.
template <typename Work>
[[nodiscard]] auto patiently(std::string label, const Work& work) {
  decltype(work()) result;
  show_time_during(std::move(label), [&] { result = work(); });
  return result;
}

}  // namespace oneseek::cli
