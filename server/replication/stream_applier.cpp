#include "server/replication/stream_applier.h"

#include <fmt/format.h>

#include "server/limits.h"
#include "server/replication/rewrites.h"
#include "storage/system/invariant.h"

namespace oneseek::server::replication {
namespace {

using commands::spells;
using Parsed = redis::RequestParser::Status;

/// A value past its limit is better refused by its command, which can name the key.
constexpr redis::RequestLimits kStreamLimits{size_t{16} << 20, kMaxRequestBytes, kMaxRequestBytes};

bool is_of_the_link(std::string_view name) {
  return spells(name, "ping") || spells(name, "replconf") || spells(name, "multi") ||
         spells(name, "exec");
}

}  // namespace

StreamApplier::StreamApplier(Tenure& tenure)
    : tenure_(tenure), client_(tenure.services(), tenure.note().primary.value_or(Address())) {}

Result<bool> StreamApplier::apply() {
  const Result<> found = find_units();
  const Result<> written = write_units();
  const Result<> settled = tenure_.settle();
  tenure_.services().courier.release();
  ONESEEK_TRY(written);
  ONESEEK_TRY(settled);
  ONESEEK_TRY(found);

  units_.clear();
  input_.erase(0, unit_at_);
  scanned_bytes_ -= std::exchange(unit_at_, 0);
  constexpr size_t kKeptBytes = size_t{16} << 20;
  if (input_.capacity() > kKeptBytes && input_.size() < kKeptBytes / 16) {
    input_.shrink_to_fit();
    words_ = std::vector<std::string_view>();
  }
  return std::exchange(asked_to_acknowledge_, false);
}

Result<> StreamApplier::find_units() {
  const std::string_view input = input_;
  for (std::string_view rest = input.substr(scanned_bytes_);;) {
    words_.clear();
    scanner_.release_words();
    const Parsed parsed = scanner_.parse(rest, kStreamLimits, words_);
    if (parsed == Parsed::incomplete) return {};
    if (parsed == Parsed::malformed) {
      return fail(ErrorCode::unsupported, "cannot read its next command: " + scanner_.error());
    }
    scanned_bytes_ = input.size() - rest.size();
    if (words_.size() == 1)
      in_multi_ = in_multi_ ? !spells(words_[0], "exec") : spells(words_[0], "multi");
    if (!in_multi_) {
      units_.push_back(input.substr(unit_at_, scanned_bytes_ - unit_at_));
      unit_at_ = scanned_bytes_;
    } else if (scanned_bytes_ - unit_at_ > kMaxRequestBytes) {
      return fail(
          ErrorCode::limit_exceeded,
          fmt::format("its next transaction is past the limit of {} MiB", kMaxRequestBytes >> 20));
    }
  }
}

Result<> StreamApplier::write_units() {
  pubsub::Outbox& outbox = client_.state().outbox;
  for (std::span<const std::string_view> rest = units_; !rest.empty();) {
    const Result<size_t> written = tenure_.write(
        rest.size(), [&](storage::Transaction& transaction, size_t step, RoleNote& note) {
          if (step == 0) outbox.clear();
          return run_unit(transaction, rest[step], note.position);
        });
    ONESEEK_TRY(written);
    if (!outbox.empty()) tenure_.services().courier.send(outbox.take(), tenure_.ticket());
    rest = rest.subspan(*written);
  }
  return {};
}

Result<> StreamApplier::run_unit(storage::Transaction& transaction, std::string_view unit,
                                 StreamPosition& position) {
  std::atomic<storage::Database>& selected = client_.state().database;
  selected.store(position.database, std::memory_order_relaxed);
  redis::RequestParser parser;
  for (std::string_view rest = unit; !rest.empty();) {
    words_.clear();
    const Parsed parsed = parser.parse(rest, kStreamLimits, words_);
    storage::invariant(parsed == Parsed::complete, "a unit holds whole commands");
    if (words_.empty()) continue;
    if (is_of_the_link(words_[0])) {
      asked_to_acknowledge_ |= words_.size() > 1 && spells(words_[1], "getack");
      continue;
    }
    undo_rewrite(words_);
    if (const Result<> ran = client_.run(transaction, words_); !ran) {
      return fail(explain(ran.error(), position));
    }
  }
  position.database = selected;
  position.offset += unit.size();
  return {};
}

Error StreamApplier::explain(Error cause, const StreamPosition& position) const {
  constexpr size_t kShownBytes = 200;
  // Only the first argument is shown, since the others may be a user's values.
  if (words_.size() > 1) {
    cause.message += fmt::format(" (on '{}')", commands::excerpt(words_[1], kShownBytes));
  }
  if (cause.message.starts_with("ERR DB index")) {
    cause.message += "; start oneseekd with more --databases";
  }
  const std::string name = commands::upper_case(commands::excerpt(words_[0], kShownBytes));
  return with_details(fmt::format("cannot apply {} at offset {}", name, position.offset), cause);
}

}  // namespace oneseek::server::replication
