#include <gmock/gmock.h>

#include <condition_variable>
#include <list>
#include <thread>

#include "server/limits.h"
#include "server/pubsub/courier.h"
#include "server/pubsub/outbox.h"
#include "server/pubsub/subscriber.h"

namespace oneseek::server::pubsub {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class Messages : public testing::Test {
 protected:
  /// A client of the channel "c", which sleeps until its bell rings.
  struct Receiver {
    explicit Receiver(Messages& test) : subscriber(test.topics_, test.budget_, record) {
      record.bell.connect([this] {
        const std::lock_guard lock(mutex);
        ++wake_ups;
        woken.notify_one();
      });
      subscriber.subscribe(kChannel, "c");
    }

    std::vector<std::string> take_all() {
      record.bell.answer();
      std::vector<std::string> payloads;
      while (const auto next = subscriber.next()) payloads.emplace_back(next->message->payload());
      return payloads;
    }

    std::vector<std::string> await(size_t count) {
      std::vector<std::string> payloads;
      while (payloads.size() < count) {
        std::unique_lock lock(mutex);
        woken.wait(lock, [this] { return wake_ups != 0; });
        --wake_ups;
        lock.unlock();
        for (std::string& payload : take_all()) payloads.push_back(std::move(payload));
      }
      return payloads;
    }

    std::mutex mutex;
    std::condition_variable woken;
    size_t wake_ups = 0;
    ClientRecord record;
    Subscriber subscriber;
  };

  size_t publish(std::string_view payload, storage::Ticket ticket = 0) {
    Outbox outbox(topics_, budget_);
    const size_t receivers = outbox.publish(kChannel, "c", payload).value();
    courier_.send(outbox.take(), ticket);
    return receivers;
  }

  void settle_up_to(storage::Ticket ticket) {
    durable_ = ticket;
    courier_.release();
  }

  void TearDown() override { EXPECT_EQ(budget_.used_bytes(), 0); }

  BufferBudget budget_{size_t{1} << 30};
  Topics topics_;
  std::atomic<storage::Ticket> durable_ = 0;
  storage::Ticket lost_ = 0;
  Courier courier_{[this](storage::Ticket ticket) -> Result<bool> {
    if (ticket == lost_) return fail(ErrorCode::io, "the log failed");
    return ticket <= durable_;
  }};
};

TEST_F(Messages, WaitForTheirTicketAndVanishWithALostOne) {
  Receiver receiver(*this);
  publish("third", 3);
  publish("second", 2);
  publish("first", 1);
  publish("at once");
  EXPECT_THAT(receiver.take_all(), ElementsAre("at once"));
  lost_ = 2;
  settle_up_to(1);
  EXPECT_THAT(receiver.take_all(), ElementsAre("first"));
  durable_ = 3;
  publish("fourth");
  EXPECT_THAT(receiver.take_all(), ElementsAre("third", "fourth"));
  EXPECT_FALSE(courier_.holding());
}

TEST_F(Messages, ReachOnlySubscriptionsThatStoodThroughout) {
  Receiver again(*this);
  auto gone = std::make_unique<Receiver>(*this);
  EXPECT_EQ(publish("held", 1), 2);
  gone.reset();
  again.subscriber.unsubscribe(kChannel, "c");
  again.subscriber.subscribe(kChannel, "c");
  settle_up_to(1);
  EXPECT_THAT(again.take_all(), IsEmpty());
}

TEST_F(Messages, AreKeptOnceAndWakeOnce) {
  Receiver one(*this);
  Receiver other(*this);
  const std::string payload(1 << 20, 'm');
  for (int i = 0; i < 3; ++i) publish(payload);
  EXPECT_LT(budget_.used_bytes(), 4 * payload.size());
  EXPECT_EQ(one.wake_ups, 1);
}

TEST_F(Messages, DismissOnlyTheReceiverThatFallsBehind) {
  Receiver stalled(*this);
  Receiver reader(*this);
  EXPECT_EQ(publish(std::string(kMaxInboxBytes, 'm')), 2);
  EXPECT_EQ(reader.take_all().size(), 1);
  EXPECT_EQ(stalled.record.dismissal, Dismissal::none);
  publish("too much");
  EXPECT_EQ(stalled.record.dismissal, Dismissal::overrun);
  EXPECT_EQ(publish("next"), 1);
  EXPECT_THAT(reader.take_all(), ElementsAre("too much", "next"));
}

TEST_F(Messages, CrossThreadsInOrderWhileOthersComeAndGo) {
  constexpr size_t kPublishers = 3;
  constexpr size_t kEach = 1000;
  Receiver one(*this);
  Receiver other(*this);
  std::vector<std::string> heard;
  std::atomic<storage::Ticket> written = 0;
  std::list<std::jthread> threads;
  threads.emplace_back(
      [&] { EXPECT_EQ(other.await(kPublishers * kEach).size(), kPublishers * kEach); });
  threads.emplace_back([&] { heard = one.await(kPublishers * kEach); });
  {
    const std::jthread syncer([&](const std::stop_token& stop) {
      while (!stop.stop_requested()) {
        Receiver passing(*this);
        settle_up_to(written);
        passing.take_all();
      }
      settle_up_to(written);
    });
    std::list<std::jthread> publishers;
    for (size_t publisher = 0; publisher < kPublishers; ++publisher) {
      publishers.emplace_back([&, publisher] {
        storage::Ticket ticket = 0;
        for (size_t i = 0; i < kEach; ++i) {
          if (i % 3 == 0) ticket = ++written;
          publish(std::to_string(publisher * kEach + i), ticket <= durable_ ? 0 : ticket);
        }
      });
    }
  }
  threads.clear();
  std::array<size_t, kPublishers> next{};
  for (const std::string& payload : heard) {
    const size_t number = std::stoul(payload);
    ASSERT_EQ(number % kEach, next.at(number / kEach)++);
  }
}

}  // namespace
}  // namespace oneseek::server::pubsub
