#pragma once

#include <string>
#include <tl/expected.hpp>
#include <utility>

namespace oneseek {

/// Why a call failed. Later releases, and newer servers, may add codes: give a switch a default.
enum class ErrorCode {
  invalid_argument = 1,  ///< Malformed input, or a request that cannot apply to its target.
  limit_exceeded,        ///< Input past a stated limit, which the message names.
  not_found,             ///< No such file or snapshot. An absent key is not an error.
  not_an_integer,        ///< An increment of a value that is not a 64-bit decimal integer.
  overflow,              ///< An increment whose result does not fit 64 bits.
  read_only,             ///< A write to a snapshot, or to a server that follows another.
  unsupported,           ///< An unknown request, or a file from a newer release.
  unauthenticated,       ///< A missing or wrong password, or an untrusted certificate.
  damaged,               ///< A file fails its checksum. The message names it.
  disk_full,             ///< The disk has no room.
  io,                    ///< Any other failure of the file system.
  unavailable,           ///< The server or folder cannot be used now. Nothing was changed.
  timed_out,             ///< A read got no reply in time.
  outcome_unknown,       ///< A write got no reply, or too few replicas: it may have happened.
  not_empty,             ///< A restore without `overwrite`, into a store that has keys.
  wrong_type,            ///< The key holds another type, such as a hash where a string is needed.
};

struct Error {
  ErrorCode code;
  std::string message;  ///< For people: the thing, the cause and the next step.
};

/// A value, or the reason why there is none. True on success.
template <typename T = void>
using Result = tl::expected<T, Error>;

/// Converts to a failed Result of any type, such as the one that a callback returns.
[[nodiscard]] inline tl::unexpected<Error> fail(ErrorCode code, std::string message) {
  return tl::unexpected<Error>(Error{code, std::move(message)});
}

[[nodiscard]] inline tl::unexpected<Error> fail(Error error) {
  return tl::unexpected<Error>(std::move(error));
}

}  // namespace oneseek
