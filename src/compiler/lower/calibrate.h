#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "compiler/graph/graph.h"

namespace falcon::compiler {

/// Fewer real samples than this may miss the peaks, so more room is left above them.
inline constexpr size_t kEnoughSamples = 32;

/// Inputs of the model, made on demand. `read` may be called from many threads.
struct Samples {
  size_t count = 0;
  std::function<std::vector<float>(size_t)> read;
  bool synthetic = false;
};

/// The values that one channel of one tensor took.
struct Range {
  float low = 0;
  float high = 0;
  double mean = 0;

  double peak() const { return std::max(-low, high); }
};

struct Calibration {
  /// [tensor][channel]. Each range includes zero.
  std::vector<std::vector<Range>> ranges;
  size_t samples = 0;
  bool synthetic = false;
};

/// Runs the graph on all samples. Throws ModelError, naming the node, if a value is not finite.
Calibration calibrate(const Graph& graph, const Samples& samples);

}  // namespace falcon::compiler
