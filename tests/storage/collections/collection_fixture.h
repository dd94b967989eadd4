#pragma once

#include "storage/collections/collection.h"
#include "tests/storage/engine_fixture.h"

namespace oneseek::storage {

/// A store whose pages are tiny, so that a few dozen elements split and join them.
class CollectionFixture : public EngineFixture {
 protected:
  void SetUp() override {
    options.memory_bytes = 1 << 20;
    options.page_bytes = 64;
    reopen();
  }

  uint64_t below(uint64_t bound) { return random.next() % bound; }

  /// One of `choices` strings. Some are too long for a node, and those start alike.
  std::string draw_bytes(uint64_t choices) {
    const uint64_t choice = below(choices);
    return std::string(choice % 7 == 0 ? choice % 90 : 0, 'x') + std::to_string(choice);
  }

  /// After a compaction, which drops all that are deleted or orphaned.
  uint64_t count_pages() {
    must(engine->compact());
    return engine->stats().tables.records - must(engine->read().count());
  }
};

}  // namespace oneseek::storage
