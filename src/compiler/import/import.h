#pragma once

#include <string>
#include <vector>

#include "compiler/graph/graph.h"
#include "compiler/import/onnx_file.h"

namespace falcon::compiler {

struct Network {
  Graph graph;
  /// Without the scale, and with only the layout and size of the preprocessing.
  plan::InputSpec input;
  plan::Head::Kind head;
  std::vector<std::string> notices;
};

/// Throws ModelError, which names every node that cannot be imported.
Network import_network(OnnxFile file, const std::vector<uint32_t>& input_shape);

}  // namespace falcon::compiler
