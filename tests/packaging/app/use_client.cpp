#include <oneseek/client.h>

#include <iostream>

// use_client ADDRESS KEY: stores "blue" under the key, and prints what it reads back.
int main(int argc, char** argv) {
  if (argc != 3) return 2;
  auto client = oneseek::Client::connect(argv[1]);
  if (!client || !client->set(argv[2], "blue")) return 1;
  std::cout << client->get(argv[2]).value().value();
}
