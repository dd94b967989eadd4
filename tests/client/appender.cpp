// appender ADDRESS KEY: pushes each line of standard input onto a list, through one Client with the
// default timeouts, and prints what became of it.

#include <cstdlib>
#include <iostream>

#include "oneseek/client.h"

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  const char* password = std::getenv("ONESEEK_PASSWORD");
  const auto client =
      oneseek::Client::connect(argv[1], {.password = password != nullptr ? password : ""});
  if (!client) {
    std::cerr << client.error().message << "\n";
    return 1;
  }
  for (std::string line; std::getline(std::cin, line);) {
    const auto pushed = client->call({"RPUSH", argv[2], line});
    const bool unknown = !pushed && pushed.error().code == oneseek::ErrorCode::outcome_unknown;
    std::cout << (pushed ? "acknowledged" : unknown ? "unknown" : "refused") << "\n" << std::flush;
  }
}
