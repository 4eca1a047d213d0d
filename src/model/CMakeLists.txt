file(GLOB sources CONFIGURE_DEPENDS *.cpp)
falcon_library(model SOURCES ${sources} PUBLIC falcon_plan)
add_subdirectory(file)
