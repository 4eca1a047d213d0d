#include <algorithm>

#include "base/fail.h"
#include "model/file/model_file.h"
#include "model/reference.h"
#include "support/models.h"

namespace falcon {
namespace {

bool is_quick_to_evaluate(const plan::Plan& plan) {
  constexpr size_t kSmall = 1 << 11;
  return plan.input.shape.size() <= kSmall &&
         std::ranges::all_of(plan.steps, [](auto& step) { return step.shape.size() <= kSmall; });
}

void try_file(ByteView file) {
  model::Model model;
  try {
    model = model::deserialize(file);
  } catch (const ModelError&) {
    return;
  }
  require(model::deserialize(model::serialize(model)) == model, "a model survives its file");
  if (is_quick_to_evaluate(model.plan)) {
    model::predict(model, support::random_input(model.plan, 1), {plan::Reveal::scores});
  }
}

}  // namespace
}  // namespace falcon

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  falcon::try_file({data, size});
  // No mutation gets past the checksum, so the same bytes are also tried as a payload.
  falcon::try_file(falcon::model::seal({data, size}));
  return 0;
}
