#include "client/responses.h"
#include "client/shared_state.h"
#include "oneseek/client.h"

namespace oneseek {

/// A scan keeps to one connection, because a cursor means nothing to another server or to another
/// version of a snapshot.
struct Scan::Pages {
  /// Leaves the next entry or error in `current`, or nothing at the end.
  void advance() {
    const bool failed = current && !*current;
    current.reset();
    if (failed) return;
    while (next == page.keys_size()) {
      if (std::exchange(started, true) && page.cursor() == 0) return;
      if (const auto turned = turn(); !turned) {
        current = fail(turned.error());
        return;
      }
    }
    Entry entry{std::move(*page.mutable_keys(next)), {}, {}, client::type_at(page, next), part};
    entry.more = next < page.more_size() && page.more(next);
    part = entry.more ? part + 1 : 0;
    if (request.with_values()) {
      entry.value = std::move(*page.mutable_values(next));
      if (const int64_t at_ms = page.expiries_ms(next); at_ms != 0) {
        entry.expires_at = TimePoint(std::chrono::milliseconds(at_ms));
      }
    }
    ++next;
    current = std::move(entry);
  }

  Result<> turn() {
    request.set_cursor(page.cursor());
    auto response = lease.connection ? lease.connection->call(request)
                                     : router->call(database, request, &lease);
    if (!response && response.error().code == ErrorCode::unsupported &&
        request.op() == proto::OP_EXPORT && request.cursor() == 0) {
      request.set_op(proto::OP_SCAN);  // A server that cannot export has only strings.
      return turn();
    }
    if (!response) return fail(response.error());
    const int keys = response->keys_size();
    if (request.with_values() &&
        (response->values_size() != keys || response->expiries_ms_size() != keys)) {
      return client::misshapen_reply();
    }
    page = std::move(*response);
    next = 0;
    if (page.cursor() == 0) lease.give_back();
    return {};
  }

  std::shared_ptr<client::Router> router;
  uint32_t database = 0;
  client::Lease lease;
  proto::Request request;
  proto::Response page;
  int next = 0;
  uint64_t part = 0;  ///< Of the next entry.
  bool started = false;
  std::optional<Result<Entry>> current;
};

Scan Client::scan(const ScanOptions& options) const {
  auto pages = std::make_unique<Scan::Pages>();
  pages->router = shared_->router;
  pages->database = database_;
  pages->request =
      client::make_request(options.with_collections ? proto::OP_EXPORT : proto::OP_SCAN, snapshot_);
  if (options.match) pages->request.set_pattern(*options.match);
  pages->request.set_with_values(options.with_values || options.with_collections);
  return Scan(std::move(pages));
}

Scan::Scan(std::unique_ptr<Pages> pages) : pages_(std::move(pages)) {}
Scan::Scan(Scan&& other) noexcept = default;
Scan& Scan::operator=(Scan&& other) noexcept = default;
Scan::~Scan() = default;

Scan::Iterator Scan::begin() {
  if (!pages_->started) pages_->advance();
  Iterator first;
  first.scan_ = this;
  return first;
}

const Result<Entry>& Scan::Iterator::operator*() const {
  return *scan_->pages_->current;
}

Scan::Iterator& Scan::Iterator::operator++() {
  scan_->pages_->advance();
  return *this;
}

bool Scan::Iterator::operator==(std::default_sentinel_t /*end*/) const {
  return !scan_->pages_->current;
}

}  // namespace oneseek
