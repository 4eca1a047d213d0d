find_package(Protobuf REQUIRED)
# Only the message classes. ONNX's own checker and shape inference refuse newer files.
find_library(ONNX_PROTO_LIBRARY onnx_proto REQUIRED)

falcon_library(compiler
  PUBLIC falcon_model
  PRIVATE falcon_input ${ONNX_PROTO_LIBRARY} protobuf::libprotobuf)
target_compile_definitions(falcon_compiler PRIVATE ONNX_NAMESPACE=onnx ONNX_ML=1)
