pkg_check_modules(SODIUM REQUIRED IMPORTED_TARGET GLOBAL libsodium)
falcon_library(crypto PUBLIC falcon_base PkgConfig::SODIUM)
