#include "storage/system/invariant.h"

#include <cstdio>
#include <cstdlib>

namespace oneseek::storage {

void stop_on_broken_invariant(const char* claim, std::source_location where) {
  std::fprintf(stderr, "oneseek: broken invariant at %s:%u: %s\n", where.file_name(), where.line(),
               claim);
  std::abort();
}

}  // namespace oneseek::storage
