pkg_check_modules(isal REQUIRED IMPORTED_TARGET GLOBAL libisal)

add_library(oneseek_storage STATIC
  glob.cpp
  system/invariant.cpp)
oneseek_target(oneseek_storage)
set_target_properties(oneseek_storage PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_link_libraries(oneseek_storage PUBLIC fmt::fmt Threads::Threads PkgConfig::isal)
