// Writes the data set to a file, as tab-separated text or as Redis's SET commands.

#include <fstream>

#include "tests/bench/programs/dataset.h"
#include "tests/bench/programs/program.h"

int main(int argc, char** argv) {
  using namespace oneseek::bench;
  require(argc == 4, "usage: bench_records tsv|resp KEYS FILE");
  const bool resp = std::string_view(argv[1]) == "resp";
  const std::string before = resp ? fmt::format("*3\r\n$3\r\nSET\r\n${}\r\n", kKeyBytes) : "";
  const std::string between = resp ? fmt::format("\r\n${}\r\n", kValueBytes) : "\t";
  const std::string after = resp ? "\r\n" : "\n";

  std::ofstream file(argv[3], std::ios::binary);
  std::string text;
  for (uint64_t number = 0, keys = argument<uint64_t>(argv[2]); number < keys; ++number) {
    const Pair pair(number);
    text.append(before).append(pair.key()).append(between).append(pair.value()).append(after);
    if (text.size() >= (1U << 20)) {
      file << text;
      text.clear();
    }
  }
  require((file << text).flush().good(), fmt::format("cannot write {}", argv[3]));
}
