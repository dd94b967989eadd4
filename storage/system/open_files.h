#pragma once

#include <memory>

#include "storage/system/descriptor.h"

// The system's own WritableFile and MappedFile.

namespace oneseek::storage {

[[nodiscard]] std::unique_ptr<WritableFile> writable_file(Descriptor file);
/// `invalid_argument` for anything but a regular file.
[[nodiscard]] Result<std::unique_ptr<MappedFile>> mapped_file(Descriptor file);

}  // namespace oneseek::storage
