# Finds what each library needs. Both the build and the installed package read this file. If
# something is missing, oneseek_client_PROBLEM or oneseek_snapshot_PROBLEM says what, and the other
# library can still be used.

# From Protobuf 22 on, only its own package names Abseil, which it needs. Debian ships no such
# package, so CMake's module comes second. An embedder may have found Protobuf already, and the
# package refuses to load over the module's targets.
if(NOT TARGET protobuf::libprotobuf-lite)
  find_package(Protobuf CONFIG QUIET)
endif()
if(NOT TARGET protobuf::libprotobuf-lite)
  find_package(Protobuf MODULE QUIET)
endif()
find_package(OpenSSL QUIET)
set(oneseek_client_PROBLEM "")
if(NOT TARGET protobuf::libprotobuf-lite OR NOT TARGET OpenSSL::SSL)
  set(oneseek_client_PROBLEM
    "oneseek::client needs Protobuf and OpenSSL (libprotobuf-dev, libssl-dev).")
endif()

find_package(fmt QUIET)
find_library(ONESEEK_ISAL_LIBRARY isal)
find_path(ONESEEK_ISAL_INCLUDE_DIR isa-l/crc.h)
set(oneseek_snapshot_PROBLEM "")
if(NOT TARGET fmt::fmt OR NOT ONESEEK_ISAL_LIBRARY OR NOT ONESEEK_ISAL_INCLUDE_DIR)
  set(oneseek_snapshot_PROBLEM "oneseek::snapshot needs fmt and ISA-L (libfmt-dev, libisal-dev).")
elseif(NOT TARGET oneseek::isal)
  add_library(oneseek::isal UNKNOWN IMPORTED)
  set_target_properties(oneseek::isal PROPERTIES
    IMPORTED_LOCATION "${ONESEEK_ISAL_LIBRARY}"
    INTERFACE_INCLUDE_DIRECTORIES "${ONESEEK_ISAL_INCLUDE_DIR}")
endif()
