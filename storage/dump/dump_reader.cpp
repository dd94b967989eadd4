#include "storage/dump/dump_reader.h"

#include <fmt/format.h>

#include <charconv>
#include <utility>

#include "storage/dump/value_reader.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

constexpr size_t kDumpHeaderBytes = 9;

std::optional<DumpVersion> version_in(std::string_view header) {
  if (header.size() < kDumpHeaderBytes) return std::nullopt;
  DumpVersion version{.valkey = header.starts_with("VALKEY")};
  if (!version.valkey && !header.starts_with("REDIS")) return std::nullopt;
  const char* const end = header.data() + kDumpHeaderBytes;
  const auto parsed =
      std::from_chars(header.data() + (version.valkey ? 6 : 5), end, version.number);
  if (parsed.ptr != end || version.number == 0) return std::nullopt;
  return version;
}

Result<DumpVersion> read_version(DumpInput& input) {
  std::string header;
  input.read(kDumpHeaderBytes, &header);
  ONESEEK_TRY(input.status());
  const std::optional<DumpVersion> version = version_in(header);
  if (!version) {
    return fail(ErrorCode::damaged,
                "this is not a dump, which starts with REDIS or VALKEY and a version; make one "
                "with `redis-cli --rdb FILE`");
  }
  const unsigned newest = version->valkey ? kValkeyDump : kNewestRedisDump;
  if (version->number <= newest) return *version;
  return fail(ErrorCode::unsupported,
              fmt::format("the dump has version {}, and this oneseek reads those of {} up to "
                          "version {}; use a newer oneseek",
                          version->number, version->valkey ? "Valkey" : "Redis", newest));
}

/// The start of a name, in quotes, and safe to print.
std::string quoted_name(std::string_view name) {
  constexpr size_t kShownBytes = 100;
  std::string text = "'";
  for (const char byte : name.substr(0, kShownBytes))
    text += byte >= ' ' && byte <= '~' ? std::string(1, byte)
                                       : fmt::format("\\x{:02x}", +uint8_t(byte));
  return text + (name.size() > kShownBytes ? "...'" : "'");
}

class DumpReader {
 public:
  DumpReader(DumpInput& input, DumpVersion version, const DumpVisitor& visitor)
      : input_(input),
        version_(version),
        visitor_(visitor),
        values_(input, version, visitor.now_ms,
                [this](const Piece& piece) { return visitor_.piece(database(), piece); }) {}

  Result<DumpSummary> read() {
    for (auto opcode = input_.number<Opcode>(); opcode != Opcode::end && input_.ok();
         opcode = input_.number<Opcode>()) {
      read_record(opcode);
    }
    if (version_.number >= kFirstDumpWithChecksum) {
      const uint64_t computed = input_.checksum();
      // A server that is told to compute none writes zero.
      if (const auto stated = input_.number<uint64_t>(); stated != 0 && stated != computed) {
        return fail(ErrorCode::damaged,
                    "the dump fails its checksum, so some of its bytes have changed; copy it "
                    "again, or save a new one");
      }
    }
    ONESEEK_TRY(input_.status());
    summary_.unread_bytes = input_.unread_bytes();
    return summary_;
  }

 private:
  [[nodiscard]] Database database() const {
    return static_cast<Database>(std::min<uint64_t>(database_, kMaxDatabases));
  }

  void read_record(Opcode opcode) {
    switch (opcode) {
      case Opcode::database:
        database_ = input_.length();
        return;
      case Opcode::expiry_seconds:
        return set_expiry(int64_t{1000} * input_.number<int32_t>());
      case Opcode::expiry_ms:
        return set_expiry(input_.number<int64_t>());
      case Opcode::database_sizes:
        return input_.skip_lengths(2);
      case Opcode::slot_sizes:
        return input_.skip_lengths(3);
      case Opcode::idle_time:
        return input_.skip_lengths(1);
      case Opcode::frequency:
        return input_.read(1, nullptr);
      case Opcode::field:
        return read_field();
      case Opcode::module_data:
        return refuse_module_data();
      case Opcode::function:
      case Opcode::early_function:
        return refuse_function(opcode);
      case Opcode::key_metadata:
        if (version_.valkey) return refuse_slot_import();
        has_metadata_ = true;
        return values_.skip_key_metadata();
      default:
        return read_key(static_cast<Encoding>(opcode));
    }
  }

  /// To Redis, -1 is no expiry, and any other time before 1 has passed.
  void set_expiry(int64_t at_ms) {
    expires_at_ms_ = at_ms == -1 ? kNoExpiry : std::max<int64_t>(at_ms, 1);
  }

  void read_field() {
    std::string name;
    std::string value;
    const bool has_name = input_.string(name, kMaxKeyBytes);
    if (input_.string(value, kMaxKeyBytes) && has_name && input_.ok() && visitor_.field)
      input_.note(visitor_.field(name, value));
  }

  void read_key(Encoding encoding) {
    const bool key_fits = input_.string(key_, kMaxKeyBytes);
    const int64_t expires_at_ms = std::exchange(expires_at_ms_, kNoExpiry);
    const bool has_metadata = std::exchange(has_metadata_, false);
    const bool expired = expires_at_ms != kNoExpiry && expires_at_ms <= visitor_.now_ms;
    const bool wanted = !expired && key_fits && !has_metadata && database_ < kMaxDatabases;
    if (encoding == Encoding::early_module) {
      // Only the module itself could find the end of such a value.
      return input_.note(
          fail(ErrorCode::unsupported, key_name() + " has a module's type in a form that cannot be "
                                                    "skipped; delete it, and save a new dump"));
    }
    if (const auto type = values_.read({encoding, key_, expires_at_ms, wanted})) {
      ++summary_.keys[static_cast<size_t>(*type)];
    } else if (expired) {
      ++summary_.expired_keys;
    } else if (!key_fits) {
      refuse(fmt::format("a key in database {} is over the limit of {} KiB", database_,
                         kMaxKeyBytes >> 10),
             ErrorCode::limit_exceeded);
    } else if (has_metadata) {
      refuse(key_name() + " has data that a module has attached, and oneseek has no modules");
    } else if (!wanted) {
      refuse(fmt::format("{} is past the limit of {} databases", key_name(), kMaxDatabases),
             ErrorCode::limit_exceeded);
    } else if (const std::optional<Error>& cause = values_.rows().refusal()) {
      refuse(key_name() + " " + cause->message, cause->code, values_.rows().has_given_pieces());
    }
  }

  [[nodiscard]] std::string key_name() const {
    return "key " + quoted_name(key_) +
           (database_ == 0 ? "" : fmt::format(" in database {}", database_));
  }

  void refuse_module_data() {
    const std::string name = module_name(input_.length());
    values_.skip_module_data();
    refuse("the dump has data of the module " + name + ", and oneseek has no modules");
  }

  void refuse_function(Opcode opcode) {
    std::string text;
    (void)input_.string(text, kMaxValueBytes);
    if (opcode == Opcode::early_function) {
      input_.skip_string();  // The engine.
      if (const bool has_description = input_.length() != 0; has_description) input_.skip_string();
      input_.skip_string();
    }
    refuse("the dump has the library of functions " + quoted_name(text.substr(0, text.find('\n'))) +
           ", and oneseek runs only scripts");
  }

  void refuse_slot_import() {
    input_.skip_string();
    for (uint64_t ranges = input_.length(); ranges > 0 && input_.ok(); --ranges)
      input_.skip_lengths(2);
    refuse(
        "the dump was saved while its server was importing slots, so it has only some of "
        "their keys");
  }

  void refuse(std::string message, ErrorCode code = ErrorCode::unsupported, bool begun = false) {
    if (!input_.ok()) return;
    ++summary_.refusals;
    DumpRefusal refusal{{code, std::move(message)}, database()};
    if (begun) refusal.begun_key = key_;
    input_.note(visitor_.refusal ? visitor_.refusal(refusal) : fail(refusal.error));
  }

  DumpInput& input_;
  const DumpVersion version_;
  const DumpVisitor& visitor_;
  ValueReader values_;
  DumpSummary summary_;
  uint64_t database_ = 0;
  std::string key_;
  int64_t expires_at_ms_ = kNoExpiry;  ///< This and the next are for the key that comes next.
  bool has_metadata_ = false;
};

}  // namespace

bool looks_like_dump(std::string_view start) {
  return version_in(start).has_value();
}

Result<DumpSummary> read_dump(const DumpSource& source, const DumpVisitor& visitor) {
  DumpInput input(source);
  const Result<DumpVersion> version = read_version(input);
  ONESEEK_TRY(version);
  return DumpReader(input, *version, visitor).read();
}

}  // namespace oneseek::storage
