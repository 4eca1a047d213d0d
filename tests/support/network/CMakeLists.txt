falcon_library(relay SOURCES relay.cpp PUBLIC falcon_net)
target_include_directories(falcon_relay PUBLIC ${PROJECT_SOURCE_DIR}/tests)

add_executable(slow_link slow_link.cpp)
target_link_libraries(slow_link PRIVATE falcon_relay)
