#include <fmt/format.h>

#include <algorithm>

#include "client/cli/command_table.h"
#include "client/cli/io/standard_input.h"
#include "client/cli/io/terminal.h"
#include "client/cli/target/target.h"
#include "storage/base/limits.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

std::string_view call_that_reads(KeyType type) {
  switch (type) {
    case KeyType::hash:
      return "HGETALL KEY";
    case KeyType::set:
      return "SMEMBERS KEY";
    case KeyType::list:
      return "LRANGE KEY 0 -1";
    case KeyType::sorted_set:
      return "ZRANGE KEY 0 -1 WITHSCORES";
    case KeyType::stream:
      return "XRANGE KEY - +";
    default:
      return "TYPE KEY";
  }
}

class GetCommand final : public ReadCommand {
  void declare(Arguments& arguments) override { arguments.required("KEY", key_, "The key"); }

  Result<Answer> read(Source& source) override {
    auto values = source.get_many({key_});
    if (!values && values.error().code == ErrorCode::wrong_type) {
      values.error().message +=
          fmt::format("; read it with `call {}`, or in a snapshot with `export --match KEY`",
                      call_that_reads(source.ttl(key_).value_or(Ttl()).type));
    }
    ONESEEK_TRY(values);
    const std::optional<std::string>& value = values->front();
    if (value) print_value(*value);
    return yes_if(value.has_value());
  }

  std::string key_;
};

class MgetCommand final : public ReadCommand {
  void declare(Arguments& arguments) override {
    arguments.required("KEY", keys_, "The keys; an absent one gets an empty line");
  }

  Result<Answer> read(Source& source) override {
    const auto values = source.get_many(keys_);
    ONESEEK_TRY(values);
    for (const std::optional<std::string>& value : *values) {
      print_line(value ? shown(*value) : output_is_terminal() ? "(absent)" : "");
    }
    return yes_if(std::ranges::all_of(*values, &std::optional<std::string>::has_value));
  }

  std::vector<std::string> keys_;
};

class ExistsCommand final : public ReadCommand {
  void declare(Arguments& arguments) override {
    arguments.optional("KEY", key_, "The key");
    arguments.flag("--stdin", from_input_, "Read keys, one a line, and print those that exist");
  }

  Result<Answer> read(Source& source) override {
    if (key_.has_value() == from_input_) {
      return fail(ErrorCode::invalid_argument, "exists takes either a KEY or --stdin");
    }
    if (from_input_) return filter(source);
    return source.exists_many({*key_}).map([](const auto& present) { return yes_if(present[0]); });
  }

  /// Answers each line as soon as it has come, so that another program can hold a dialogue.
  static Result<Answer> filter(Source& source) {
    bool any = false;
    std::string pending;
    for (bool more = true, first = true; more; first = false) {
      const auto got = read_some_input(pending);
      ONESEEK_TRY(got);
      more = *got;
      if (first && pending.starts_with(kByteOrderMark)) pending.erase(0, kByteOrderMark.size());
      if (!more && !pending.empty()) pending += '\n';
      const std::vector<std::string> keys = take_lines(pending);
      if (pending.size() > storage::kMaxKeyBytes + 1) {
        return fail(ErrorCode::limit_exceeded, "a line is past the limit of 64 KiB for a key");
      }
      if (keys.empty()) continue;
      const auto present = source.exists_many(keys);
      ONESEEK_TRY(present);
      for (size_t i = 0; i < keys.size(); ++i) {
        if ((*present)[i]) print_line(shown(keys[i]));
        any = any || (*present)[i];
      }
      ONESEEK_TRY(flush_output());
    }
    return yes_if(any);
  }

  /// One read brings at most 64 KiB, and so no more lines than one request may hold.
  static std::vector<std::string> take_lines(std::string& pending) {
    std::vector<std::string> lines;
    size_t start = 0;
    for (size_t end = 0; (end = pending.find('\n', start)) != std::string::npos; start = end + 1) {
      const bool crlf = end > start && pending[end - 1] == '\r';
      lines.emplace_back(pending, start, end - start - (crlf ? 1 : 0));
    }
    pending.erase(0, start);
    return lines;
  }

  std::optional<std::string> key_;
  bool from_input_ = false;
};

class TtlCommand final : public ReadCommand {
  void declare(Arguments& arguments) override {
    arguments.required("KEY", key_, "The key; one that never expires gives -1");
    arguments.flag("--ms", in_ms_, "Print milliseconds");
  }

  Result<Answer> read(Source& source) override {
    const auto ttl = source.ttl(key_);
    ONESEEK_TRY(ttl);
    if (ttl->left) {
      const auto seconds = std::chrono::ceil<std::chrono::seconds>(*ttl->left);
      print_line(std::to_string(in_ms_ ? ttl->left->count() : seconds.count()));
    } else if (ttl->exists) {
      print_line("-1");
    }
    return yes_if(ttl->exists);
  }

  std::string key_;
  bool in_ms_ = false;
};

class ScanCommand final : public ReadCommand {
  void declare(Arguments& arguments) override {
    arguments.optional("--match", options_.match, "Only keys that match this glob");
    arguments.flag("--null", null_, "End each key with a zero byte, for xargs -0");
  }

  Result<Answer> read(Source& source) override {
    const char end = null_ ? '\0' : '\n';
    return done(source.scan(options_, [&](const Entry& entry) {
      print(shown(entry.key) + end);
      return output_status();
    }));
  }

  ScanOptions options_;
  bool null_ = false;
};

class CountCommand final : public ReadCommand {
  Result<Answer> read(Source& source) override {
    const auto keys = patiently("counting", [&] { return source.count(); });
    ONESEEK_TRY(keys);
    print_line(std::to_string(*keys));
    return Answer::yes;
  }
};

}  // namespace

std::unique_ptr<Command> make_get() {
  return std::make_unique<GetCommand>();
}

std::unique_ptr<Command> make_mget() {
  return std::make_unique<MgetCommand>();
}

std::unique_ptr<Command> make_exists() {
  return std::make_unique<ExistsCommand>();
}

std::unique_ptr<Command> make_ttl() {
  return std::make_unique<TtlCommand>();
}

std::unique_ptr<Command> make_scan() {
  return std::make_unique<ScanCommand>();
}

std::unique_ptr<Command> make_count() {
  return std::make_unique<CountCommand>();
}

}  // namespace oneseek::cli
