falcon_library(he PUBLIC falcon_crypto)
