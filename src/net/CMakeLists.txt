find_package(OpenSSL 3 REQUIRED)
falcon_library(net PUBLIC falcon_base PRIVATE OpenSSL::SSL)
