#include "server/commands/dispatch.h"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <iterator>
#include <sstream>

#include "tests/fuzz/simulated_session.h"

namespace oneseek::server::commands {
namespace {

/// Writes each reply as a line of the calls that it got.
class Transcript final : public Encoder {
 public:
  Transcript() : Encoder(Dialect::rich) {}

  void start(Replies& replies) override {
    out_ = &replies;
    text_.clear();
  }
  void finish(const Command* command, storage::Ticket ticket, bool is_error) override {
    out_->append(text_ + "\n");
    out_->finish(id_of(command), ticket, is_error);
  }

  void status(std::string_view text) override { note("status", text); }
  void error(const Error& error) override { note("error", error_text(error)); }
  void integer(int64_t number) override { note("integer", number); }
  void bulk(std::string_view bytes) override { note("bulk", bytes); }
  void null() override { note("null", ""); }
  void array(size_t elements) override { note("array", elements); }

  [[nodiscard]] size_t position() const override { return text_.size(); }
  void rewind(size_t position) override { text_.resize(position); }
  void array_since(size_t position, size_t elements) override {
    text_.insert(position, fmt::format("array({})", elements));
  }
  [[nodiscard]] bool overflowed() const override { return false; }

 private:
  void rich_boolean(bool truth) override { note("boolean", truth); }
  void rich_real(double number) override { note("real", number); }
  void rich_big_number(std::string_view digits) override { note("big_number", digits); }
  void rich_verbatim(std::string_view format, std::string_view) override { note("text", format); }
  void rich_set(size_t elements) override { note("set", elements); }
  void rich_map(size_t pairs) override { note("map", pairs); }
  void rich_push(size_t elements) override { note("push", elements); }

  template <typename Content>
  void note(std::string_view type, const Content& content) {
    text_ += fmt::format("{}({})", type, content);
  }

  Replies* out_ = nullptr;
  std::string text_;
};

/// A line is a request. One that starts with "writing" or "reading" holds commands that each end
/// with ";", and are run within one transaction or with one reader.
class LineProtocol final : public Protocol {
 public:
  explicit LineProtocol(Session& session) : client_(session, transcript_) {}

  size_t serve(std::string_view input) override {
    size_t served_bytes = 0;
    while (served_bytes < input.size() && !client_.session.paused()) {
      const size_t end = input.find('\n', served_bytes);
      std::istringstream line(std::string(input.substr(served_bytes, end - served_bytes)));
      const std::vector<std::string> copies(std::istream_iterator<std::string>{line}, {});
      const std::vector<std::string_view> words(copies.begin(), copies.end());
      if (words[0] == "writing") {
        storage::Transaction transaction = client_.session.begin().value();
        run_all({&transaction, &transaction}, Words(words).subspan(1));
      } else if (words[0] == "reading") {
        run_all({&client_.session.reader()}, Words(words).subspan(1));
      } else if (!dispatch(client_, words)) {
        break;
      }
      served_bytes = end + 1;
    }
    return served_bytes;
  }

  [[nodiscard]] std::string error_reply(const Error& error) const override {
    return error_text(error);
  }

 private:
  void run_all(const Access& access, Words words) {
    transcript_.start(client_.session.replies());
    Result<> outcome;
    while (outcome && !words.empty()) {
      const Words command(words.begin(), std::ranges::find(words, ";"));
      outcome = run_within(client_, access, command, transcript_);
      words = words.subspan(command.size() + 1);
    }
    if (!outcome) transcript_.status("undone");
    const bool commits = outcome && access.transaction != nullptr;
    transcript_.finish(nullptr, commits ? access.transaction->commit() : 0, !outcome);
  }

  Transcript transcript_;
  ClientState client_;
};

std::string replies_to(std::string_view lines) {
  const ProtocolKind kind{
      .name = "lines",
      .commands = std::vector<std::string_view>(command_table().size() + 1),
      .open = [](Session& session) { return std::make_unique<LineProtocol>(session); }};
  return fuzz::converse(kind, 0, lines);
}

TEST(Dispatch, AnyEncoderGetsTypedRepliesAlsoFromAWorker) {
  EXPECT_EQ(replies_to("set k 1\nmget k j\nkeys *\nconfig get save\ninfo\nselect 16\n"),
            "status(OK)\narray(2)bulk(1)null()\narray(1)bulk(k)\nmap(1)bulk(save)bulk()\n"
            "text(txt)\nerror(ERR DB index is out of range)\n");
}

TEST(Dispatch, AnyEncoderGetsTransactions) {
  EXPECT_EQ(replies_to("multi\nmset a 1 b\nincr a\nexec\n"),
            "status(OK)\nstatus(QUEUED)\nstatus(QUEUED)\n"
            "array(2)error(ERR wrong number of arguments for 'mset' command)integer(1)\n");
  EXPECT_EQ(replies_to("watch a\nincr a\nmulti\nexec\n"),
            "status(OK)\ninteger(1)\nstatus(OK)\nnull()\n");
}

TEST(RunWithin, CommandsSeeEarlierWritesAndOutliveARefusal) {
  EXPECT_EQ(replies_to("writing set k 1 ; select 16 ; get ; incr k ;\nget k\n"),
            "status(OK)error(ERR DB index is out of range)"
            "error(ERR wrong number of arguments for 'get' command)integer(2)\nbulk(2)\n");
}

TEST(RunWithin, ASelectHoldsForTheCommandsBehindIt) {
  EXPECT_EQ(
      replies_to("writing set k 5 ; select 1 ; incr k ;\nreading get k ; select 0 ; get k ;\n"),
      "status(OK)status(OK)integer(1)\nbulk(1)status(OK)bulk(5)\n");
}

TEST(RunWithin, WhatTheAccessCannotServeIsTurnedDown) {
  for (const char* command : {"multi", "exec", "watch k", "hello 3", "auth a", "quit", "info"}) {
    EXPECT_EQ(replies_to(fmt::format("writing {} ;\n", command)),
              "error(ERR Command not allowed inside a transaction)\n");
  }
  EXPECT_EQ(replies_to("reading set k 1 ; get k ; ;\n"),
            "error(READONLY You can't write against a read only replica.)null()"
            "error(ERR no command was given)\n");
}

TEST(RunWithin, AFailureOfStorageLeavesNoReplyAndIsPassedOn) {
  const std::string too_large(storage::kMaxValueBytes + 1, 'v');
  EXPECT_EQ(replies_to("writing incr a ; mset b 1 c " + too_large + " ;\nexists a b\n"),
            "integer(1)status(undone)\ninteger(0)\n");
}

TEST(RunWithin, TheClientsWatchStays) {
  EXPECT_EQ(replies_to("watch k\nwriting unwatch ; incr k ;\nmulti\nexec\n"),
            "status(OK)\nstatus(OK)integer(1)\nstatus(OK)\nnull()\n");
}

}  // namespace
}  // namespace oneseek::server::commands
