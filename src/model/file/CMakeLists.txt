# A target of its own, which the client library never links: a client cannot read weights.
pkg_check_modules(SODIUM REQUIRED IMPORTED_TARGET libsodium)
falcon_messages(model model.proto)
falcon_library(model_file PUBLIC falcon_model PRIVATE falcon_model_messages PkgConfig::SODIUM)
