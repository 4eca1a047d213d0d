#include "falcon/model.h"

#include "api/model_access.h"
#include "model/file/model_file.h"

namespace falcon {

Model Model::load(const std::filesystem::path& path) {
  return ModelAccess::wrap(model::load(path));
}

void Model::save(const std::filesystem::path& path) const {
  model::save(*state_, path);
}

const std::vector<uint32_t>& Model::input_shape() const {
  return state_->plan.input.dimensions;
}

size_t Model::class_count() const {
  return state_->plan.class_count();
}

const std::vector<std::string>& Model::labels() const {
  return state_->plan.labels;
}

}  // namespace falcon
