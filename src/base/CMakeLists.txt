find_package(fmt REQUIRED)
find_package(TBB REQUIRED)
falcon_library(base PUBLIC fmt::fmt Threads::Threads PRIVATE TBB::tbb)
