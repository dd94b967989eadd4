# The libraries, their headers, and the files by which CMake and pkg-config find them. No file names
# the prefix, so an installed tree can be moved.

include(CMakePackageConfigHelpers)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/oneseek)
set(pkgconfig_folder ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

install(DIRECTORY include/oneseek TYPE INCLUDE COMPONENT development)
install(FILES proto/oneseek.proto
  DESTINATION ${CMAKE_INSTALL_DATADIR}/oneseek COMPONENT development)

# One export for each library, so that each can be loaded without the other's dependencies.
function(oneseek_export name)
  install(TARGETS ${ARGN} EXPORT oneseek-${name} ARCHIVE COMPONENT development)
  install(EXPORT oneseek-${name} NAMESPACE oneseek::
    DESTINATION ${package_folder} COMPONENT development)
endfunction()
oneseek_export(headers oneseek_headers)
oneseek_export(client oneseek_client oneseek_proto)
oneseek_export(snapshot oneseek_snapshot oneseek_storage)

write_basic_package_version_file(oneseek-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/oneseek-config.cmake cmake/oneseek-dependencies.cmake
              ${PROJECT_BINARY_DIR}/oneseek-config-version.cmake
  DESTINATION ${package_folder} COMPONENT development)

# The libraries are static, so all that they link is in Requires and Libs, and nothing is private.
function(oneseek_pkgconfig name description requires libraries)
  cmake_path(RELATIVE_PATH CMAKE_INSTALL_PREFIX
    BASE_DIRECTORY ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig OUTPUT_VARIABLE pkgconfig_to_prefix)
  cmake_path(APPEND pkgconfig_includedir [[${prefix}]] ${CMAKE_INSTALL_INCLUDEDIR})
  cmake_path(APPEND pkgconfig_libdir [[${prefix}]] ${CMAKE_INSTALL_LIBDIR})
  configure_file(cmake/oneseek.pc.in ${name}.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/${name}.pc
    DESTINATION ${pkgconfig_folder} COMPONENT development)
endfunction()
oneseek_pkgconfig(oneseek "The client of the oneseek key-value daemon"
  "protobuf-lite openssl" "-loneseek_client -loneseek_proto")
oneseek_pkgconfig(oneseek-snapshot "Reads oneseek's snapshot files in process"
  "fmt libisal liblz4" "-loneseek_snapshot -loneseek_storage")
