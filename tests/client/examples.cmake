# Writes the C++ blocks of PAGE into FOLDER. The first block is a whole program. Each other one is
# the body of a function, and one program runs them all in order.
file(READ ${PAGE} rest)
set(functions "")
set(calls "")
set(number 0)
while(rest MATCHES "```cpp\n([^`]*)```(.*)")
  set(block "${CMAKE_MATCH_1}")
  set(rest "${CMAKE_MATCH_2}")
  if(number EQUAL 0)
    file(WRITE ${FOLDER}/first_example.cpp "${block}")
  else()
    string(APPEND functions "static void example_${number}([[maybe_unused]] const std::string& "
      "address, [[maybe_unused]] const oneseek::Client& client) {\n${block}}\n")
    string(APPEND calls "  example_${number}(argv[1], client);\n")
  endif()
  math(EXPR number "${number} + 1")
endwhile()
file(WRITE ${FOLDER}/later_examples.cpp
  "#include <oneseek/client.h>\n#include <iostream>\nusing namespace std::chrono_literals;\n"
  "${functions}int main(int, char** argv) {\n"
  "  const auto client = oneseek::Client::connect(argv[1]).value();\n${calls}}\n")
