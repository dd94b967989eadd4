#include "client/cli/io/terminal.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cstdio>
#include <future>

#include "client/cli/io/interrupt.h"
#include "client/descriptor.h"

namespace oneseek::cli {
namespace {

int output_errno = 0;
bool printed = false;
bool bar_on_screen = false;
bool value_is_open = false;

/// A write that Ctrl-C has cut leaves the stream usable for the prompt's next command.
void note_output_failure() {
  if (errno == EINTR) return std::clearerr(stdout);
  output_errno = errno;
}

Result<> output_failure() {
  if (output_errno == 0) return {};
  return fail(ErrorCode::io, "standard output: " + client::errno_text(output_errno));
}

void erase_bar() {
  if (std::exchange(bar_on_screen, false)) std::fputs("\r\x1b[K", stderr);
}

struct Character {
  uint32_t point = 0;
  size_t length = 1;  ///< In bytes.

  /// Neither a control character, nor one that reorders the text around it.
  [[nodiscard]] bool printable() const {
    return point >= 0x20 && !(point >= 0x7f && point < 0xa0) &&
           !(point >= 0x202a && point <= 0x202e) && !(point >= 0x2066 && point <= 0x2069);
  }
};

/// The UTF-8 character that starts `text`. A byte that starts none gives one that is not printable.
Character first_character(std::string_view text) {
  const auto lead = static_cast<uint8_t>(text[0]);
  if (lead < 0x80) return {lead, 1};
  const size_t length = std::countl_one(lead);
  if (length < 2 || length > 4 || text.size() < length) return {};
  uint32_t point = lead & (0x7f >> length);
  for (size_t i = 1; i < length; ++i) {
    if ((text[i] & 0xc0) != 0x80) return {};
    point = point << 6 | (text[i] & 0x3f);
  }
  constexpr uint32_t kLeast[] = {0x80, 0x800, 0x10000};  // Below these lie the overlong forms.
  const bool surrogate = point >= 0xd800 && point <= 0xdfff;
  if (point < kLeast[length - 2] || point > 0x10ffff || surrogate) return {};
  return {point, length};
}

std::string with_controls_escaped(std::string_view bytes, bool double_backslashes) {
  std::string out;
  while (!bytes.empty()) {
    const Character character = first_character(bytes);
    const size_t length = character.printable() ? character.length : 1;
    if (character.printable()) {
      if (double_backslashes && bytes[0] == '\\') out += '\\';
      out += bytes.substr(0, length);
    } else if (const size_t at = std::string_view("\n\t\r").find(bytes[0]); at < 3) {
      out += {'\\', "ntr"[at]};
    } else {
      out += fmt::format("\\x{:02x}", static_cast<uint8_t>(bytes[0]));
    }
    bytes.remove_prefix(length);
  }
  return out;
}

}  // namespace

bool output_is_terminal() {
  static const bool kIsTerminal = ::isatty(STDOUT_FILENO) == 1;
  return kIsTerminal;
}

std::string escaped(std::string_view bytes) {
  return with_controls_escaped(bytes, true);
}

std::string escaped_json(std::string_view lines) {
  std::string out;
  while (!lines.empty()) {
    const Character character = first_character(lines);
    if (character.printable() || character.point == '\n') {
      out += lines.substr(0, character.length);
    } else {
      out += fmt::format("\\u{:04x}", character.point);
    }
    lines.remove_prefix(character.length);
  }
  return out;
}

std::string shown(std::string_view bytes) {
  return output_is_terminal() ? escaped(bytes) : std::string(bytes);
}

std::string shown_size(uint64_t bytes) {
  if (bytes < 1024) return fmt::format("{} B", bytes);
  const int unit = (static_cast<int>(std::bit_width(bytes)) - 1) / 10;
  const double scaled = static_cast<double>(bytes) / static_cast<double>(uint64_t{1} << 10 * unit);
  return fmt::format("{:.1f} {}iB", scaled, "KMGTPE"[unit - 1]);
}

void print(std::string_view text) {
  printed = true;
  if (output_is_terminal()) erase_bar();
  if (std::exchange(value_is_open, false)) print("\n");
  if (!text.empty() && std::fwrite(text.data(), 1, text.size(), stdout) != text.size()) {
    note_output_failure();
  }
}

void print_line(std::string_view text) {
  print(text);
  print("\n");
}

void print_value(std::string_view bytes) {
  if (output_is_terminal()) return print_line(escaped(bytes));
  print(bytes);
  value_is_open = true;
}

Result<> output_status() {
  return output_failure().and_then(check_interrupt);
}

Result<> flush_output() {
  if (std::fflush(stdout) != 0) note_output_failure();
  return output_failure();
}

void tell(std::string_view message) {
  printed = true;
  erase_bar();
  std::fputs((with_controls_escaped(message, false) + "\n").c_str(), stderr);
}

bool take_printed() {
  return std::exchange(printed, false);
}

Progress::Progress(std::string label, Unit unit, uint64_t total)
    : label_(std::move(label)),
      unit_(unit),
      total_(total),
      enabled_(::isatty(STDERR_FILENO) == 1) {}

Progress::~Progress() {
  erase_bar();
}

void Progress::update(uint64_t done) {
  constexpr std::chrono::milliseconds kRedrawEvery{200};
  constexpr int kBarColumns = 24;
  if (!enabled_) return;
  const auto now = std::chrono::steady_clock::now();
  if (now - last_drawn_ < kRedrawEvery) return;
  last_drawn_ = now;

  const double seconds = std::chrono::duration<double>(now - start_).count();
  const auto amount = [&](uint64_t number) {
    return unit_ == Unit::bytes ? shown_size(number) : std::to_string(number);
  };
  std::string line = label_;
  if (total_ > 0) {
    const double share = std::min(1.0, static_cast<double>(done) / static_cast<double>(total_));
    line += fmt::format(" [{:<{}}] {:3.0f}%",
                        std::string(static_cast<size_t>(share * kBarColumns), '#'), kBarColumns,
                        share * 100);
  }
  if (done > 0) {
    const auto rate = static_cast<uint64_t>(static_cast<double>(done) / seconds);
    line += fmt::format("  {}  {}/s", amount(done), amount(rate));
  }
  // Wrapping is off meanwhile, or a narrow terminal would fill with old bars.
  std::fputs(fmt::format("\r\x1b[?7l{}  {:.0f} s\x1b[K\x1b[?7h", line, seconds).c_str(), stderr);
  bar_on_screen = true;
}

void show_time_during(std::string label, const std::function<void()>& work) {
  Progress progress(std::move(label), Progress::Unit::items, 0);
  auto done = std::async(std::launch::async, work);
  while (done.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready) {
    progress.update(0);
  }
  done.get();
}

}  // namespace oneseek::cli
