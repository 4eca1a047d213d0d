cmake_minimum_required(VERSION 3.25)
project(falcon VERSION 0.1.0 DESCRIPTION "Private CNN predictions" LANGUAGES C CXX)

option(FALCON_BUILD_TESTS "Build the tests" ON)
option(FALCON_BUILD_BENCHMARKS "Build the benchmarks" OFF)
option(FALCON_WERROR "Treat warnings as errors" OFF)
set(FALCON_SANITIZE "" CACHE STRING "Value for -fsanitize=, such as address,undefined")

include(cmake/Settings.cmake)
include(cmake/Targets.cmake)

# A layer may include only the layers before it.
set(FALCON_LAYERS base crypto net he ot circuit plan input model compiler protocol api service)
foreach(layer IN LISTS FALCON_LAYERS)
  falcon_add_folder(src/${layer})
endforeach()
falcon_add_folder(cli)

if(FALCON_BUILD_TESTS)
  enable_testing()
  find_package(GTest REQUIRED)
  foreach(layer IN LISTS FALCON_LAYERS)
    falcon_add_folder(tests/${layer})
  endforeach()
endif()
if(FALCON_BUILD_BENCHMARKS)
  falcon_add_folder(bench)
endif()
