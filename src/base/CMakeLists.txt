find_package(fmt REQUIRED)
find_package(TBB REQUIRED)
find_package(hwy REQUIRED)
falcon_library(base PUBLIC fmt::fmt Threads::Threads hwy::hwy PRIVATE TBB::tbb)
# AVX3_DL is Highway's name for AVX-512 with vector AES. The kernels keep vectors in arrays, which
# SVE does not allow, and SSSE3 alone is too old to be worth the compile time.
target_compile_definitions(falcon_base PUBLIC HWY_WANT_AVX3_DL
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")
