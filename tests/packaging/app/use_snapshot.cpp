#include <oneseek/snapshot.h>

#include <iostream>

// use_snapshot FILE KEY: prints the key's value.
int main(int argc, char** argv) {
  if (argc != 3) return 2;
  const auto snapshot = oneseek::Snapshot::open(argv[1]);
  if (!snapshot) return 1;
  std::cout << snapshot->get(argv[2]).value().value();
}
