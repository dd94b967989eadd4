#include "client/dial.h"

#include <fcntl.h>
#include <gmock/gmock.h>
#include <netinet/in.h>
#include <poll.h>
#include <sys/un.h>

#include <filesystem>
#include <fstream>
#include <future>

namespace oneseek::client {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

template <typename SocketAddress>
bool bind_to(const Descriptor& socket, SocketAddress& address) {
  socklen_t size = sizeof address;
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  return ::bind(socket.number(), generic, size) == 0 &&
         ::getsockname(socket.number(), generic, &size) == 0;
}

TEST(Dial, TriesEveryAddressOfAName) {
  for (const int listening : {AF_INET, AF_INET6}) {
    // The test holds the port at both addresses, so that nothing else can answer there.
    const Descriptor four(::socket(AF_INET, SOCK_STREAM, 0));
    const Descriptor six(::socket(AF_INET6, SOCK_STREAM, 0));
    sockaddr_in address_four{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    ASSERT_TRUE(bind_to(four, address_four));
    sockaddr_in6 address_six{
        .sin6_family = AF_INET6, .sin6_port = address_four.sin_port, .sin6_addr = in6addr_loopback};
    if (!bind_to(six, address_six)) GTEST_SKIP() << "no port on ::1: " << errno_text();

    const Descriptor& listener = listening == AF_INET ? four : six;
    ASSERT_EQ(::listen(listener.number(), 1), 0);
    const Address name{.host = "localhost", .port = std::to_string(ntohs(address_four.sin_port))};
    ASSERT_TRUE(dial(name, Deadline::max()));
    EXPECT_TRUE(poll_until(listener.number(), POLLIN, deadline_after(2min)));
  }
}

class DialUnix : public testing::Test {
 protected:
  void SetUp() override {
    ASSERT_NE(::mkdtemp(folder_.data()), nullptr);
    address_.unix_path = folder_ + "/socket";
  }
  void TearDown() override { std::filesystem::remove_all(folder_); }

  bool bind() {
    sockaddr_un address{.sun_family = AF_UNIX};
    address_.unix_path.copy(address.sun_path, sizeof address.sun_path - 1);
    return bind_to(listener_, address);
  }

  std::string failure(Deadline deadline = Deadline::max()) const {
    const auto socket = dial(address_, deadline);
    return socket ? "" : socket.error().message;
  }

  std::string folder_ = "/tmp/oneseek-XXXXXX";
  Address address_;
  Descriptor listener_{::socket(AF_UNIX, SOCK_STREAM, 0)};
};

TEST_F(DialUnix, SaysWhatIsAtThePath) {
  EXPECT_THAT(failure(), HasSubstr("No such file or directory; is the server running?"));
  std::ofstream(address_.unix_path) << "text";
  EXPECT_THAT(failure(), HasSubstr("not a socket"));
  std::filesystem::remove(address_.unix_path);
  ASSERT_TRUE(bind());
  EXPECT_THAT(failure(), HasSubstr("refused; is the server running?"));
}

TEST_F(DialUnix, WaitsForRoomInTheBacklogUntilItsDeadline) {
  ASSERT_TRUE(bind());
  ASSERT_EQ(::listen(listener_.number(), 0), 0);
  const Descriptor first = dial(address_, Deadline::max()).value();
  EXPECT_NE(::fcntl(first.number(), F_GETFL) & O_NONBLOCK, 0);

  auto patient = std::async(std::launch::async, [&] { return failure(); });
  EXPECT_THAT(failure(deadline_after(50ms)), HasSubstr("timed out"));
  EXPECT_THAT(failure(Deadline::clock::now()), HasSubstr("timed out"));
  const Descriptor accepted(::accept(listener_.number(), nullptr, nullptr));
  EXPECT_EQ(patient.get(), "");
}

}  // namespace
}  // namespace oneseek::client
