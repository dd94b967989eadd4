if(ONESEEK_TESTS)
  find_package(GTest REQUIRED)
  add_subdirectory(storage)
endif()
