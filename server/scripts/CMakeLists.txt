pkg_check_modules(luajit REQUIRED IMPORTED_TARGET luajit)
# Not through pkg-config, which would bring in a second Lua.
find_library(ONESEEK_CJSON_LIBRARY NAMES lua5.1-cjson REQUIRED)
find_path(ONESEEK_MSGPACK_INCLUDE_DIR msgpack/pack.h REQUIRED)

# Runs Lua in a sandbox. It knows no command and no storage: a Host gives it those.
add_library(oneseek_scripts STATIC
  interpreter.cpp
  libraries/base.cpp
  libraries/cjson.cpp
  libraries/cmsgpack.cpp
  libraries/math.cpp
  libraries/matcher.cpp
  libraries/redis.cpp
  libraries/string.cpp
  libraries/struct.cpp
  libraries/table.cpp
  meter.cpp
  recorded_reply.cpp
  returned_value.cpp
  sandbox.cpp
  script.cpp
  script_cache.cpp)
oneseek_target(oneseek_scripts)
target_include_directories(oneseek_scripts SYSTEM PRIVATE ${ONESEEK_MSGPACK_INCLUDE_DIR})
target_link_libraries(oneseek_scripts PUBLIC oneseek_reply
  PRIVATE ${ONESEEK_CJSON_LIBRARY} PkgConfig::luajit OpenSSL::Crypto)
