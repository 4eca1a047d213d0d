#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "compiler/import/builder.h"
#include "compiler/import/onnx_file.h"

// The ONNX operators that can be imported. To add one, write a function from a Call to a Value in
// the file of its family, enter it in that file's table, and list it in docs/operators.md.
// It throws ModelError with a message that goes on from `node "name" (Type)`.

namespace falcon::compiler {

/// One node with its inputs. Each accessor throws ModelError if what it is asked for is missing
/// or of the wrong kind.
struct Call {
  const OnnxNode& node;
  std::vector<std::optional<Value>> inputs;
  Builder& builder;
  int64_t opset;
  /// The model's fixed batch size, or 1. Secrets hold one sample, whatever shapes say.
  int64_t batch;
  /// The outputs after the first, for the few operators that have any.
  std::vector<Value> more_outputs = {};

  bool has_input(size_t i) const { return i < inputs.size() && inputs[i]; }
  const Value& input(size_t i) const;
  /// An input that must hold one number.
  double scalar(size_t i) const;

  bool has(const std::string& attribute) const { return node.attributes.contains(attribute); }
  const Value& value(const std::string& attribute) const;
  int64_t integer(const std::string& attribute, int64_t absent) const;
  double real(const std::string& attribute, double absent) const;
  std::string text(const std::string& attribute, const std::string& absent) const;
  Integers integers(const std::string& attribute, const Integers& absent) const;
  /// A list that older opsets give as an attribute, and newer ones as input `i`.
  std::optional<Integers> list(const std::string& attribute, size_t i) const;

  /// Turns a shape that the model asks for into that of one sample of `x`.
  Dims for_one_sample(Dims dims, const Value& x) const;
};

struct Operator {
  /// Which inputs may be secrets.
  enum class Secrets : uint8_t { none, first, first_or_second, any };

  std::function<Value(Call&)> import;
  Secrets secrets = Secrets::first;
  /// It takes a quantised secret as it is. Other operators get its integers.
  bool keeps_quantum = false;
};

using Operators = std::map<std::string, Operator>;

Operators activation_operators();
Operators arithmetic_operators();
Operators constant_operators();
Operators linear_operators();
Operators movement_operators();
Operators pooling_operators();
Operators quantized_operators();
Operators reshaping_operators();

/// Applies `function` to each pair of elements of two constants, with broadcasting.
Value fold(const Value& a, const Value& b, DataType type,
           const std::function<double(double, double)>& function);
/// Applies `function` to each element of a constant.
Value fold(const Value& a, DataType type, const std::function<double(double)>& function);

/// Holds a secret or a constant between two bounds, of which either may be missing.
Value clip(Builder& builder, const Value& x, std::optional<double> low, std::optional<double> high);

/// The integers that a quantised secret stands for.
Value quantized_integers(Builder& builder, const Value& secret);

/// Rewrites each QLinear operator as its float twin between DequantizeLinear and QuantizeLinear.
std::vector<OnnxNode> expand_quantized_nodes(std::vector<OnnxNode> nodes);

}  // namespace falcon::compiler
