#include "server/session/replies.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <deque>
#include <map>
#include <random>

#include "server/session/protocol.h"

namespace oneseek::server {
namespace {

class BracketedErrors : public Protocol {
 public:
  size_t serve(std::string_view input) override { return input.size(); }
  std::string error_reply(const Error& error) const override { return "<" + error.message + ">"; }
};

class RepliesTest : public testing::Test {
 protected:
  void add(std::string_view reply, storage::Ticket ticket = 0) {
    replies.append(reply);
    replies.finish(0, ticket);
  }

  void settle() {
    replies.settle(
        [this](storage::Ticket ticket) { return fates.try_emplace(ticket, false).first->second; },
        BracketedErrors(),
        [this](const Replies::Run& run) {
          (run.outcome == Replies::Run::Outcome::success ? successes : errors) += run.count;
        });
  }

  std::string send(size_t most_bytes = std::string::npos) {
    settle();
    std::string sent(replies.sendable().substr(0, most_bytes));
    replies.mark_sent(sent.size());
    return sent;
  }

  BufferBudget budget{size_t{1} << 20};
  Replies replies{budget};
  std::map<storage::Ticket, Result<bool>> fates;
  size_t successes = 0;
  size_t errors = 0;
};

TEST_F(RepliesTest, NothingPassesAReplyThatIsNotYetDurable) {
  add("a");
  add("b", 2);
  add("c");
  add("d", 1);
  fates[1] = true;
  EXPECT_EQ(send(), "a");
  EXPECT_TRUE(replies.held());
  fates[2] = true;
  EXPECT_EQ(send(), "bcd");
  EXPECT_TRUE(replies.empty());
}

TEST_F(RepliesTest, OnlyTheRepliesOfAFailedTicketBecomeErrors) {
  add("a", 1);
  add("b", 2);
  add("bb", 2);
  add("c");
  add("d", 3);
  fates = {{1, true}, {2, fail(ErrorCode::disk_full, "full")}};
  EXPECT_EQ(send(), "a<full><full>c");
  fates[3] = true;
  EXPECT_EQ(send(), "d");
  EXPECT_EQ(successes, 3);
  EXPECT_EQ(errors, 2);
}

TEST_F(RepliesTest, AReplyPastTheBudgetLeavesAsAnErrorAndItsNeighboursSurvive) {
  add("before");
  for (int i = 0; i < 10'000; ++i) replies.append(std::string(1000, 'x'));
  EXPECT_TRUE(replies.overflowed());
  EXPECT_LE(budget.used_bytes(), size_t{1} << 20);
  replies.finish(0);
  add("after");
  EXPECT_THAT(send(), testing::MatchesRegex("before<[^<>]*limit of 1 MiB[^<>]*>after"));
  EXPECT_EQ(budget.used_bytes(), 0);
}

TEST_F(RepliesTest, RandomRepliesFatesAndShortWritesKeepTheirOrder) {
  std::mt19937 random(1);
  std::deque<std::pair<storage::Ticket, Result<bool>>> unsettled;
  std::string expected;
  std::string sent;
  for (storage::Ticket ticket = 1; ticket < 3000; ++ticket) {
    const std::string reply(random() % 16 == 0 ? random() % 30'000 : random() % 50,
                            static_cast<char>('a' + ticket % 26));
    const bool fails = random() % 10 == 0;
    unsettled.emplace_back(ticket, fails ? Result<bool>(fail(ErrorCode::io, "io")) : true);
    expected += fails ? "<io>" : reply;
    Replies from_worker(budget);
    Replies& target = random() % 4 == 0 ? from_worker : replies;
    target.append(reply);
    target.finish(0, ticket);
    replies.splice(from_worker);
    for (; !unsettled.empty() && random() % 3 != 0; unsettled.pop_front()) {
      fates[unsettled.front().first] = unsettled.front().second;
    }
    sent += send(random() % 5000);
  }
  for (const auto& [ticket, fate] : unsettled) fates[ticket] = fate;
  EXPECT_TRUE(sent + send() == expected);
  EXPECT_EQ(budget.used_bytes(), 0);
}

}  // namespace
}  // namespace oneseek::server
