falcon_library(api PUBLIC falcon_model PRIVATE falcon_model_file)
