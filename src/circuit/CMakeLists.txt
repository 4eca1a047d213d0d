falcon_library(circuit PUBLIC falcon_ot)
