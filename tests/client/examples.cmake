# Writes the C++ blocks of PAGE as two programs. The first block is a whole one, and goes to FIRST.
# Each other block is the body of a function, and the program in LATER runs them all in order.
file(READ ${PAGE} rest)
set(functions "")
set(calls "")
set(number 0)
while(rest MATCHES "```cpp\n([^`]*)```(.*)")
  set(block "${CMAKE_MATCH_1}")
  set(rest "${CMAKE_MATCH_2}")
  if(number EQUAL 0)
    file(WRITE ${FIRST} "${block}")
  else()
    string(APPEND functions "static void example_${number}([[maybe_unused]] const std::string& "
      "address, [[maybe_unused]] const oneseek::Client& client) {\n${block}}\n")
    string(APPEND calls "  example_${number}(argv[1], client);\n")
  endif()
  math(EXPR number "${number} + 1")
endwhile()
if(NOT LATER)
  if(NOT number EQUAL 1)
    message(FATAL_ERROR "${PAGE} has ${number} C++ blocks, and the tests run exactly one")
  endif()
  return()
endif()
file(WRITE ${LATER}
  "#include <oneseek/client.h>\n#include <iostream>\nusing namespace std::chrono_literals;\n"
  "${functions}int main(int, char** argv) {\n"
  "  const auto client = oneseek::Client::connect(argv[1]).value();\n${calls}}\n")
