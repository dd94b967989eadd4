add_test(NAME dev_warnings COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/dev_warnings.sh)

# The other scripts here build everything again, so `./dev test-packaging` runs them and CTest does
# not. Libraries built with a sanitizer do not link into a plain program.
if(ONESEEK_INSTALL AND NOT ONESEEK_SANITIZE)
  add_test(NAME install COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/install.sh ${PROJECT_BINARY_DIR})
  set_tests_properties(install PROPERTIES TIMEOUT 900 ENVIRONMENT CXX=${CMAKE_CXX_COMPILER})
endif()
