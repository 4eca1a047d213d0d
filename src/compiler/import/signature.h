#pragma once

#include <string>
#include <vector>

#include "compiler/import/onnx_file.h"
#include "plan/plan.h"

// A model's two ends: what its input is, and where its scores are.

namespace falcon::compiler {

struct ModelInput {
  std::string name;
  /// Without the scale, and with only the layout and size of the preprocessing.
  plan::InputSpec spec;
  /// As the nodes see one sample: with a batch dimension of 1, if the model has one.
  Dims dims;
  /// The batch size that the model was exported for; 1 if it is open.
  int64_t batch = 1;
};

/// `given_shape` is the user's, or empty. Throws UsageError if it does not suit the model, and
/// otherwise ModelError.
ModelInput find_input(const OnnxFile& file, const std::vector<uint32_t>& given_shape);

struct ModelOutput {
  /// The tensor before any final Softmax, LogSoftmax or Sigmoid.
  std::string scores;
  /// That node, or null.
  const OnnxNode* last = nullptr;
};

/// Looks back from the first output, past nodes that change neither the order of the values nor
/// which is largest.
ModelOutput find_output(const OnnxGraph& graph);

/// Throws ModelError if the last node does not treat the scores as those of one sample.
plan::Head::Kind head_kind(const ModelOutput& output, const Dims& scores, int64_t opset);

}  // namespace falcon::compiler
