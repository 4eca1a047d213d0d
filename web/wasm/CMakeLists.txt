# The C++ client as WebAssembly. scripts/web-build runs this with Emscripten.
cmake_minimum_required(VERSION 3.25)
project(falcon_wasm LANGUAGES C CXX)

option(FALCON_WERROR "Treat warnings as errors" OFF)
cmake_path(SET falcon NORMALIZE ${PROJECT_SOURCE_DIR}/../..)
set(toolchain ${falcon}build/toolchain)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_C_COMPILER_LAUNCHER ${CCACHE})
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()

# With 64-bit pointers and sizes, every limit and layout is worked out just as in the native client.
set(machine -sMEMORY64 -msimd128 -fwasm-exceptions -sWASM_WORKERS)
add_compile_options(${machine} -ffp-contract=off -DNDEBUG -ffile-prefix-map=${falcon}=)
include(libraries.cmake)

set(patterns base crypto net he ot circuit plan input protocol service/client)
list(TRANSFORM patterns REPLACE ".+" "${falcon}src/\\0/*.cpp")
file(GLOB_RECURSE client CONFIGURE_DEPENDS ${patterns})
file(GLOB shared CONFIGURE_DEPENDS ${falcon}src/service/*.cpp)
list(APPEND client ${shared})

# What a browser cannot do, or does in its own way. The files of this folder take their place.
# Labels, data sets and mask files are not a browser's matter.
set(replaced
  base/cpu base/fiber base/file base/parallel crypto/aes crypto/aes_scalar crypto/field crypto/field_scalar
  net/certificate net/descriptor net/local net/openssl net/stream net/tcp net/tls net/tls_stream
  net/http net/websocket input/memory input/dicom/jpeg_ls input/pictures/heif input/pictures/webp
  input/text/decimal input/data_set input/labels input/labels/.* input/mask_file input/targets
  service/limits service/mask service/client/batches
  service/client/client service/client/dialer service/client/digest_cache)
list(JOIN replaced "|" replaced)
list(FILTER client EXCLUDE REGEX "/src/(${replaced})\\.cpp$")
file(GLOB own CONFIGURE_DEPENDS *.cpp)

add_custom_command(OUTPUT plan.pb.cc plan.pb.h DEPENDS ${falcon}src/plan/plan.proto
  COMMAND protoc --proto_path ${falcon}src/plan --cpp_out . plan.proto)

add_executable(client ${client} ${own} plan.pb.cc)
set_source_files_properties(${falcon}src/crypto/aes_portable.cpp PROPERTIES
  COMPILE_OPTIONS -mrelaxed-simd SKIP_PRECOMPILE_HEADERS ON)
target_include_directories(client PRIVATE ${falcon}src ${falcon}include)
target_include_directories(client SYSTEM PRIVATE ${PROJECT_BINARY_DIR})
target_compile_definitions(client PRIVATE HWY_COMPILE_ONLY_STATIC JSON_NO_IO
  FMT_STATIC_THOUSANDS_SEPARATOR=',')
target_compile_options(client PRIVATE -O2 -Wall -Wextra $<$<BOOL:${FALCON_WERROR}>:-Werror>)
target_precompile_headers(client PRIVATE <algorithm> <chrono> <filesystem> <functional> <map>
  <memory> <optional> <span> <string> <variant> <vector> <fmt/format.h>)
target_compile_options(client PRIVATE "SHELL:-Xclang -fno-pch-timestamp")
target_link_libraries(client PRIVATE ${libraries})

# It is left as the linker makes it, without Emscripten's JavaScript: site/client has all there is.
# The memory's sizes are also in worker.js.
set_target_properties(client PROPERTIES OUTPUT_NAME falcon SUFFIX .wasm)
target_link_options(client PRIVATE ${machine} -O1 --no-entry --oformat=bare -Wno-experimental -sASSERTIONS=0
  -sALLOW_MEMORY_GROWTH -sMAXIMUM_MEMORY=4GB -sSTACK_SIZE=4MB -sINITIAL_MEMORY=32MB
  -Wl,--export=_emscripten_wasm_worker_initialize
  -sAUTO_JS_LIBRARIES=0 -sAUTO_NATIVE_LIBRARIES=0 -sERROR_ON_UNDEFINED_SYMBOLS -Wl,--stack-first,--strip-all)
