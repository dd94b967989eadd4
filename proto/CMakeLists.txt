set(generated ${PROJECT_BINARY_DIR}/generated)
set(messages ${generated}/proto/oneseek.pb.cc ${generated}/proto/oneseek.pb.h)
file(MAKE_DIRECTORY ${generated})
add_custom_command(OUTPUT ${messages}
  COMMAND protobuf::protoc --cpp_out=${generated} -I ${PROJECT_SOURCE_DIR}
          ${CMAKE_CURRENT_SOURCE_DIR}/oneseek.proto
  DEPENDS oneseek.proto
  COMMENT "Generating the protocol's messages")
add_custom_target(oneseek_messages DEPENDS ${messages})
add_dependencies(oneseek_generated oneseek_messages)

add_library(oneseek_proto STATIC frame.cpp messages.cpp ${messages})
add_dependencies(oneseek_proto oneseek_messages)
oneseek_target(oneseek_proto)
set_source_files_properties(${messages} PROPERTIES COMPILE_OPTIONS -w SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(oneseek_proto PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_include_directories(oneseek_proto SYSTEM PUBLIC $<BUILD_INTERFACE:${generated}>)
target_link_libraries(oneseek_proto PUBLIC protobuf::libprotobuf-lite)
