falcon_library(ot PUBLIC falcon_crypto falcon_net)
