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

# Defines oneseek::NAME, if the library and its header are there.
function(oneseek_import name header)
  string(TOUPPER ${name} upper)
  find_library(ONESEEK_${upper}_LIBRARY ${name})
  find_path(ONESEEK_${upper}_INCLUDE_DIR ${header})
  if(ONESEEK_${upper}_LIBRARY AND ONESEEK_${upper}_INCLUDE_DIR AND NOT TARGET oneseek::${name})
    add_library(oneseek::${name} UNKNOWN IMPORTED)
    set_target_properties(oneseek::${name} PROPERTIES
      IMPORTED_LOCATION "${ONESEEK_${upper}_LIBRARY}"
      INTERFACE_INCLUDE_DIRECTORIES "${ONESEEK_${upper}_INCLUDE_DIR}")
  endif()
endfunction()

find_package(fmt QUIET)
oneseek_import(isal isa-l/crc.h)
oneseek_import(lz4 lz4.h)
set(oneseek_snapshot_PROBLEM "")
if(NOT TARGET fmt::fmt OR NOT TARGET oneseek::isal OR NOT TARGET oneseek::lz4)
  set(oneseek_snapshot_PROBLEM
    "oneseek::snapshot needs fmt, ISA-L and LZ4 (libfmt-dev, libisal-dev, liblz4-dev).")
endif()
