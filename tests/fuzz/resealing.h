#pragma once

#include <cstdint>
#include <string>

// A checksum stops nearly every mutation at the door, yet anyone can seal a file. These mend the
// checksums of a mutated file, as far as its layout can still be followed.

namespace oneseek::fuzz {

void reseal_manifest(std::string& file);
void reseal_log(std::string& file);
/// A log's groups, from `offset` on.
void reseal_groups(std::string& file, uint64_t offset = 0);
/// A table, or fingerprints.
void reseal_snapshot(std::string& file);

}  // namespace oneseek::fuzz
