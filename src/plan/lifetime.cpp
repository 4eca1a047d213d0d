#include "plan/lifetime.h"

namespace falcon::plan {

std::vector<std::vector<TensorId>> expiring_tensors(const Plan& plan) {
  if (plan.steps.empty()) return {};
  std::vector<size_t> last_step(plan.steps.size() + 1);
  for (size_t index = 0; index < plan.steps.size(); ++index) {
    last_step[index + 1] = index;
    for (const TensorId input : plan.steps[index].inputs) last_step[input] = index;
  }
  std::vector<std::vector<TensorId>> expiring(plan.steps.size());
  for (TensorId tensor = 0; tensor < last_step.size(); ++tensor) {
    if (tensor != plan.head.scores) expiring[last_step[tensor]].push_back(tensor);
  }
  return expiring;
}

}  // namespace falcon::plan
