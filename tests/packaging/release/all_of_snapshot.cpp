// usage: all_of_snapshot SNAPSHOT FINGERPRINTS
// Uses every public name in the first release's snapshot.h. Both files hold the records that
// release.sh makes.

#include <oneseek/snapshot.h>

#include <array>

#include "check.h"

int main(int argc, char** argv) {
  using namespace std::literals;
  using oneseek::Snapshot;
  constexpr uint64_t kNumberedKeys = 5000;

  check(argc == 3);
  check(fails(oneseek::ErrorCode::not_found, Snapshot::open(argv[1] + ".absent"s)));
  const Snapshot snapshot = ok(Snapshot::open(argv[1]));
  Snapshot fingerprints = snapshot;
  fingerprints = ok(Snapshot::open(argv[2]));
  for (const Snapshot& file : {snapshot, fingerprints}) {
    ok(file.verify());
    check(file.size() == kNumberedKeys + 4 && !ok(file.contains("absent")));
  }
  for (uint64_t number = 1; number <= kNumberedKeys; ++number) {
    const std::string key = "key:" + std::to_string(number);
    check(ok(snapshot.get(key)) == "value " + std::to_string(number));
    check(ok(snapshot.contains(key)) && ok(fingerprints.contains(key)));
  }

  const std::array keys = {"\0\xff\n"sv, ""sv, "lease"sv, "large"sv, "absent"sv};
  std::array<std::optional<std::string_view>, keys.size()> values;
  ok(snapshot.get_many(keys, values));
  check(values[0] == "\xff\0"sv && values[1] == "no key" && values[2] == "held");
  check(values[3] == std::string(9000, '0') && !values[4]);
}
