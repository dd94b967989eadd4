# Gives one of our targets its warnings, sanitizers and include root. All of it is private, so an
# embedder inherits none of it.
function(oneseek_target target)
  target_link_libraries(${target} PUBLIC oneseek_headers)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF
    UNITY_BUILD ${ONESEEK_UNITY} UNITY_BUILD_BATCH_SIZE 0)
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wshadow -Wconversion -Wno-sign-conversion -Wnon-virtual-dtor
    -Woverloaded-virtual -Wimplicit-fallthrough -Wno-missing-field-initializers
    # GCC 12 reports overlaps in std::string concatenation that cannot happen, and takes the
    # sources of a unity build for headers.
    $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict -Wno-subobject-linkage>
    $<$<BOOL:${ONESEEK_WERROR}>:-Werror>)
  if(ONESEEK_SANITIZE)
    # The check of virtual tables opens a pipe, and so misfires in the test that leaves no descriptor.
    target_compile_options(${target} PRIVATE
      -fsanitize=${ONESEEK_SANITIZE} -fno-sanitize=vptr -fno-sanitize-recover=all -fno-omit-frame-pointer)
    target_link_options(${target} PRIVATE -fsanitize=${ONESEEK_SANITIZE})
  endif()
endfunction()

# oneseek_test(NAME SOURCES file... LIBRARIES target... [LABELS label...])
# A GoogleTest program, run by CTest as one test.
function(oneseek_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES;LABELS")
  add_executable(${name} ${arg_SOURCES})
  oneseek_target(${name})
  target_link_libraries(${name} PRIVATE ${arg_LIBRARIES} GTest::gmock GTest::gtest_main)
  # Test bodies are long and run once: optimizing them costs more time than it saves.
  target_compile_options(${name} PRIVATE -O0)
  add_test(NAME ${name} COMMAND ${name} --gtest_brief=1)
  if("threaded" IN_LIST arg_LABELS)
    add_dependencies(threaded_tests ${name})
  endif()
  set_tests_properties(${name} PROPERTIES LABELS "${arg_LABELS}" TIMEOUT 900)
endfunction()
