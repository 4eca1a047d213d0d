falcon_library(net PUBLIC falcon_base)
