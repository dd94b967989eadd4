#include <algorithm>

#include "client/cli/arguments/quantities.h"
#include "client/cli/command_table.h"
#include "client/cli/commands/delete_matching.h"
#include "client/cli/io/standard_input.h"
#include "client/cli/io/terminal.h"
#include "client/cli/target/target.h"
#include "storage/base/limits.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

class SetCommand final : public ServerCommand {
  void declare(Arguments& arguments) override {
    arguments.required("KEY", key_, "The key");
    arguments.optional("VALUE", value_, "The value; without it, all of standard input");
    arguments.optional("--ttl", ttl_, "Expire after this long, such as 90s");
    arguments.flag("--keep-ttl", keep_ttl_, "Keep the expiry that the key has");
    arguments.flag("--if-absent", if_absent_, "Only if the key does not exist");
    arguments.flag("--if-present", if_present_, "Only if the key exists");
    arguments.optional("--if-value", if_value_, "Only if the key holds this value");
  }

  Result<Answer> ask(const Client& client) override {
    const auto options = set_options();
    ONESEEK_TRY(options);
    if (!value_) ONESEEK_TRY(read_value());
    return client.set(key_, *value_, *options).map(yes_if);
  }

  [[nodiscard]] Result<SetOptions> set_options() const {
    if (int{if_absent_} + int{if_present_} + int{if_value_.has_value()} > 1) {
      return fail(ErrorCode::invalid_argument,
                  "give only one of --if-absent, --if-present and --if-value");
    }
    SetOptions options{.keep_expiry = keep_ttl_};
    if (if_absent_) options.condition = SetOptions::If::absent;
    if (if_present_) options.condition = SetOptions::If::present;
    if (if_value_) {
      options.condition = SetOptions::If::equal;
      options.expected = *if_value_;
    }
    if (!ttl_) return options;
    if (keep_ttl_) return fail(ErrorCode::invalid_argument, "give --ttl or --keep-ttl, not both");
    const auto ttl = parse_duration(*ttl_);
    ONESEEK_TRY(ttl);
    if (ttl->count() == 0) return fail(ErrorCode::invalid_argument, "--ttl must be more than 0");
    options.ttl = *ttl;
    return options;
  }

  Result<> read_value() {
    if (input_is_terminal()) tell("Type the value, and end it with Ctrl-D.");
    for (value_.emplace(); value_->size() <= storage::kMaxValueBytes;) {
      const auto more = read_some_input(*value_);
      ONESEEK_TRY(more);
      if (!*more) return {};
    }
    return fail(ErrorCode::limit_exceeded,
                "standard input is past the limit of 64 MiB for a value");
  }

  std::string key_;
  std::optional<std::string> value_;
  std::optional<std::string> ttl_;
  std::optional<std::string> if_value_;
  bool keep_ttl_ = false;
  bool if_absent_ = false;
  bool if_present_ = false;
};

class DelCommand final : public ServerCommand {
  void declare(Arguments& arguments) override {
    arguments.optional("KEY", keys_, "The keys, which go all together");
    arguments.optional("--match", match_, "Delete the keys that match this glob instead");
    arguments.flag("--yes", confirmed_, "Do that without asking");
  }

  Result<Answer> ask(const Client& client) override {
    if (keys_.empty() != match_.has_value()) {
      return fail(ErrorCode::invalid_argument,
                  match_ ? "del takes either keys or --match; put the glob in quotes"
                         : "a KEY is required, or --match");
    }
    if (match_) return delete_matching(client, *match_, confirmed_);
    if (keys_.size() == 1) return client.del(keys_[0]).map(yes_if);
    Batch batch;
    for (const std::string& key : keys_) batch.del(key);
    const auto outcome = client.apply(batch);
    ONESEEK_TRY(outcome);
    return yes_if(std::ranges::count(outcome->results, 0) == 0);
  }

  std::vector<std::string> keys_;
  std::optional<std::string> match_;
  bool confirmed_ = false;
};

class IncrCommand final : public ServerCommand {
  void declare(Arguments& arguments) override {
    arguments.required("KEY", key_, "The key; an absent one counts as 0");
    arguments.optional("BY", by_, "What to add; it may be negative");
  }

  Result<Answer> ask(const Client& client) override {
    const auto by = parse_number<int64_t>(by_);
    if (!by) return fail(ErrorCode::invalid_argument, "'" + by_ + "' is not a 64-bit integer");
    const auto sum = client.incr(key_, *by);
    ONESEEK_TRY(sum);
    print_line(std::to_string(*sum));
    return Answer::yes;
  }

  std::string key_;
  std::string by_ = "1";
};

class ExpireCommand final : public ServerCommand {
  void declare(Arguments& arguments) override {
    arguments.required("KEY", key_, "The key");
    arguments.required("DURATION", ttl_, "Such as 90s; 0 deletes the key");
  }

  Result<Answer> ask(const Client& client) override {
    const auto ttl = parse_duration(ttl_);
    ONESEEK_TRY(ttl);
    return client.expire(key_, *ttl).map(yes_if);
  }

  std::string key_;
  std::string ttl_;
};

class PersistCommand final : public ServerCommand {
  void declare(Arguments& arguments) override { arguments.required("KEY", key_, "The key"); }
  Result<Answer> ask(const Client& client) override { return client.persist(key_).map(yes_if); }

  std::string key_;
};

}  // namespace

std::unique_ptr<Command> make_set() {
  return std::make_unique<SetCommand>();
}

std::unique_ptr<Command> make_del() {
  return std::make_unique<DelCommand>();
}

std::unique_ptr<Command> make_incr() {
  return std::make_unique<IncrCommand>();
}

std::unique_ptr<Command> make_expire() {
  return std::make_unique<ExpireCommand>();
}

std::unique_ptr<Command> make_persist() {
  return std::make_unique<PersistCommand>();
}

}  // namespace oneseek::cli
