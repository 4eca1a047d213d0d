#include "base/fail.h"
#include "compiler/import/operators.h"

namespace falcon::compiler {
namespace {

Integers integers_of(const Value& constant) {
  Integers list(constant.size());
  for (size_t i = 0; i < list.size(); ++i) list[i] = constant.integer(i);
  return list;
}

const Value& single(const Value& value) {
  if (value.size() != 1) fail<ModelError>("has {} numbers where one belongs", value.size());
  return value;
}

}  // namespace

const Value& Call::input(size_t i) const {
  if (!has_input(i)) fail<ModelError>("lacks input {}", i + 1);
  return *inputs[i];
}

double Call::scalar(size_t i) const {
  return single(input(i)).number(0);
}

const Value& Call::value(const std::string& attribute) const {
  const auto found = node.attributes.find(attribute);
  if (found == node.attributes.end() || !found->second.value) {
    fail<ModelError>("lacks numbers for its attribute \"{}\"", attribute);
  }
  return *found->second.value;
}

int64_t Call::integer(const std::string& attribute, int64_t absent) const {
  return has(attribute) ? single(value(attribute)).integer(0) : absent;
}

double Call::real(const std::string& attribute, double absent) const {
  return has(attribute) ? single(value(attribute)).number(0) : absent;
}

std::string Call::text(const std::string& attribute, const std::string& absent) const {
  return has(attribute) ? node.attributes.at(attribute).text : absent;
}

Integers Call::integers(const std::string& attribute, const Integers& absent) const {
  return has(attribute) ? integers_of(value(attribute)) : absent;
}

std::optional<Integers> Call::list(const std::string& attribute, size_t i) const {
  if (has_input(i)) return integers_of(input(i));
  if (has(attribute)) return integers_of(value(attribute));
  return std::nullopt;
}

Dims Call::for_one_sample(Dims dims, const Value& x) const {
  if (x.secret && !dims.empty() && dims[0] > 0 && dims[0] % batch == 0) dims[0] /= batch;
  return dims;
}

}  // namespace falcon::compiler
