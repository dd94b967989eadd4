#include "client/cli/target/endpoint.h"

#include <gmock/gmock.h>

namespace oneseek::cli {
namespace {

std::string endpoint_text(const std::string& server, const std::optional<std::string>& port = {}) {
  const Result<Endpoint> endpoint = parse_endpoint(server, port);
  if (!endpoint) return "error: " + endpoint.error().message;
  return endpoint->address + (endpoint->database ? " db " + *endpoint->database : "") +
         (endpoint->password ? " password " + *endpoint->password : "") +
         (endpoint->tls ? " tls" : "");
}

TEST(Endpoint, MeansWhatAUserOfRedisCliExpects) {
  for (const auto& [typed, meant] : std::vector<std::pair<std::string, std::string>>{
           {"7433", "127.0.0.1:7433"},
           {":7000", "127.0.0.1:7000"},
           {"7001, 7002,b:3", "127.0.0.1:7001,127.0.0.1:7002,b:3"},
           {"::1", "[::1]"},
           {"/run/oneseek.sock", "unix:/run/oneseek.sock"},
           {"redis://cache:7433", "cache:7433"},
           {"redis://cache/", "cache:6379"},
           {"oneseek://[::1]/2", "[::1]:7433 db 2"},
           {"rediss://default:p%40s/s%@cache:1/3", "cache:1 db 3 password p@s/s% tls"},
           {"redis://:secret@:7433", "127.0.0.1:7433 password secret"},
           {"redis://secret@cache:1", "cache:1 password secret"},
       }) {
    EXPECT_EQ(endpoint_text(typed), meant);
  }
}

TEST(Endpoint, TheLibrarysAddressesPassUnchanged) {
  for (const char* address : {"cache", "cache:1", "[::1]:2", "unix:a/b", "unix:///a", "unix:7433",
                              "a:1,unix:/b", "sentinel://a:1,b:2/main"}) {
    EXPECT_EQ(endpoint_text(address), address);
  }
}

TEST(Endpoint, APortReplacesThatOfOneHost) {
  EXPECT_EQ(endpoint_text("127.0.0.1:7433", "7000"), "127.0.0.1:7000");
  EXPECT_EQ(endpoint_text("::1", "7000"), "[::1]:7000");
  EXPECT_THAT(endpoint_text("a", "70000"), testing::HasSubstr("not a port"));
  EXPECT_THAT(endpoint_text("a,b", "1"), testing::HasSubstr("one host"));
  EXPECT_THAT(endpoint_text("sentinel://a/main", "1"), testing::HasSubstr("one host"));
  EXPECT_THAT(endpoint_text("/a", "1"), testing::HasSubstr("one host"));
}

TEST(Endpoint, ABadUrlIsRefusedWithoutItsPassword) {
  for (const char* url : {"http://:secret@a", "redis://ann:secret@a", "redis://:secret@a:b",
                          "redis://:secret@a/0?ssl=1"}) {
    EXPECT_THAT(endpoint_text(url), testing::AllOf(testing::StartsWith("error: the server's URL"),
                                                   testing::Not(testing::HasSubstr("secret"))));
  }
}

}  // namespace
}  // namespace oneseek::cli
