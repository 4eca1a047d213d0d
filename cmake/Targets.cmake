# How a folder becomes a target.

function(falcon_add_folder folder)
  if(EXISTS ${PROJECT_SOURCE_DIR}/${folder}/CMakeLists.txt)
    add_subdirectory(${folder})
  endif()
endfunction()

# falcon_library(NAME [SOURCES file...] [PUBLIC library...] [PRIVATE library...])
# Makes the static library falcon_NAME, by default from every .cpp file of the folder.
function(falcon_library name)
  cmake_parse_arguments(ARG "" "" "SOURCES;PUBLIC;PRIVATE" ${ARGN})
  if(NOT ARG_SOURCES)
    file(GLOB_RECURSE ARG_SOURCES CONFIGURE_DEPENDS *.cpp)
  endif()
  add_library(falcon_${name} STATIC ${ARG_SOURCES})
  target_include_directories(falcon_${name} PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/src> $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
  target_link_libraries(falcon_${name} PUBLIC ${ARG_PUBLIC} PRIVATE ${ARG_PRIVATE})
endfunction()

# falcon_test(NAME library...)
# Makes the GoogleTest program NAME_test from every .cpp file of the folder.
function(falcon_test name)
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  add_executable(${name}_test ${sources})
  target_include_directories(${name}_test PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_link_libraries(${name}_test PRIVATE ${ARGN} GTest::gmock GTest::gtest_main)
  # Test code is not what is measured, and compiles much faster this way.
  target_compile_options(${name}_test PRIVATE -O1)
  add_test(NAME ${name} COMMAND ${name}_test WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES TIMEOUT 900)
endfunction()

# falcon_messages(NAME file.proto)
# Makes the library falcon_NAME_messages, whose header is included as "file.pb.h".
function(falcon_messages name proto)
  find_package(Protobuf REQUIRED)
  protobuf_generate_cpp(source header ${proto})
  add_library(falcon_${name}_messages STATIC ${source})
  target_include_directories(falcon_${name}_messages SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
  target_link_libraries(falcon_${name}_messages PUBLIC protobuf::libprotobuf)
  target_compile_options(falcon_${name}_messages PRIVATE -w -O1)
endfunction()
