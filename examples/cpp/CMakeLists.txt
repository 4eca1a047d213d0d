# A project of its own, built against an installed Falcon:
#   cmake -S examples/cpp -B build/example -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build/example
cmake_minimum_required(VERSION 3.25)
project(falcon_examples LANGUAGES CXX)

find_package(falcon 0.1 REQUIRED)

add_executable(client client.cpp)
target_link_libraries(client PRIVATE falcon::client)

add_executable(both_parties both_parties.cpp)
target_link_libraries(both_parties PRIVATE falcon::falcon)
