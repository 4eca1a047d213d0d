#include "input/batch.h"

#include <algorithm>

#include "base/fail.h"

namespace falcon::input {
namespace {

using plan::PictureLayout;

template <typename Lengths>
Dimensions without_ones(const Lengths& lengths) {
  Dimensions kept(lengths.begin(), lengths.end());
  std::erase(kept, 1);
  return kept;
}

NumberType number_type(plan::ElementType type) {
  switch (type) {
    case plan::ElementType::float16:
      return NumberType::float16;
    case plan::ElementType::float64:
      return NumberType::float64;
    case plan::ElementType::uint8:
      return NumberType::uint8;
    case plan::ElementType::int8:
      return NumberType::int8;
    case plan::ElementType::float32:
      break;
  }
  return NumberType::float32;
}

struct PictureShape {
  PictureLayout layout;
  Dimensions dimensions;  ///< three, in the order of the layout; or none, for no picture
};

PictureShape shape_in_model(const plan::Preprocessing& steps) {
  const auto [channels, height, width] = steps.picture;
  if (steps.layout == PictureLayout::channels_last)
    return {steps.layout, {height, width, channels}};
  return {steps.layout, {channels, height, width}};
}

/// The shape of the pictures in an array that does not have the model's shape.
PictureShape guess_shape(const Dimensions& all, bool model_is_colour) {
  constexpr size_t kMostChannels = 4;
  const size_t rank = all.size();
  if (rank < 2 || rank > 4) return {PictureLayout::none, {}};
  const size_t rows = all[rank - 2];
  const size_t last = all[rank - 1];
  if (rank > 2) {
    const size_t first = all[rank - 3];
    if (last <= kMostChannels) return {PictureLayout::channels_last, {first, rows, last}};
    if (rank == 4 && first > kMostChannels) return {PictureLayout::none, {}};
    if (rank == 4 || (first == 3 && model_is_colour)) {
      return {PictureLayout::channels_first, {first, rows, last}};
    }
  }
  return {PictureLayout::channels_last, {rows, last, 1}};
}

Bytes to_pixels(const Array& array) {
  Bytes pixels(array.size());
  if (array.type() == NumberType::uint8) {
    std::ranges::copy(array.data(), pixels.begin());
    return pixels;
  }
  const std::vector<double> values = array.to_doubles();
  const auto [lowest, highest] = std::ranges::minmax(values);
  double white = 255;
  if (array.type() == NumberType::boolean) white = 1;
  if (array.type() == NumberType::uint16 && highest > 255) white = 65535;
  if (lowest < 0 || highest > white) {
    fail<InputError>(
        "an array of {} is read as pixels from 0 to 255, and this one holds {}; save it as float32 "
        "to have it used as it is",
        name_of(array.type()), lowest < 0 ? lowest : highest);
  }
  for (size_t i = 0; i < pixels.size(); ++i) pixels[i] = (values[i] * 255 + white / 2) / white;
  return pixels;
}

Bytes interleave(const Bytes& planes, size_t channels) {
  const size_t plane = planes.size() / channels;
  Bytes pixels(planes.size());
  for (size_t channel = 0; channel < channels; ++channel) {
    for (size_t i = 0; i < plane; ++i) pixels[i * channels + channel] = planes[channel * plane + i];
  }
  return pixels;
}

}  // namespace

bool takes_pictures(const plan::InputSpec& spec) {
  const uint32_t channels = spec.preprocessing.picture.channels;
  return spec.preprocessing.layout != PictureLayout::none && (channels == 1 || channels == 3);
}

bool has_input_shape(std::span<const size_t> dimensions, const plan::InputSpec& spec) {
  const Dimensions lengths = without_ones(dimensions);
  if (lengths == without_ones(spec.dimensions)) return true;
  return takes_pictures(spec) && spec.preprocessing.picture.channels == 1 &&
         lengths == without_ones(shape_in_model(spec.preprocessing).dimensions);
}

std::string describe_input(const plan::InputSpec& spec) {
  return fmt::format("{} of shape {}", name_of(number_type(spec.type)),
                     describe(Dimensions(spec.dimensions.begin(), spec.dimensions.end())));
}

void refuse_shape(const Array& array, const plan::InputSpec& spec) {
  fail<InputError>(
      "the array is {} of shape {}, but the model takes {}, with or without a leading batch "
      "dimension{}",
      name_of(array.type()), describe(array.dimensions()), describe_input(spec),
      takes_pictures(spec) ? "; or pictures of any size, as uint8 HxW, HxWx3 or a batch of them"
                           : "");
}

Batch::Batch(Array array, const plan::InputSpec& spec) : array_(std::move(array)) {
  const Dimensions& all = array_.dimensions();
  if (array_.size() == 0) fail<InputError>("the array is empty: its shape is {}", describe(all));
  const bool fits = has_input_shape(all, spec) ||
                    (!all.empty() && has_input_shape(std::span(all).subspan(1), spec));
  const bool may_be_pixels = takes_pictures(spec) && !is_floating(array_.type());
  if (fits && (!may_be_pixels || array_.type() == number_type(spec.type))) {
    each_.assign(spec.dimensions.begin(), spec.dimensions.end());
  } else if (may_be_pixels) {
    PictureShape shape = fits ? shape_in_model(spec.preprocessing)
                              : guess_shape(all, spec.preprocessing.picture.channels == 3);
    if (shape.dimensions.empty()) refuse_shape(array_, spec);
    layout_ = shape.layout;
    each_ = std::move(shape.dimensions);
  } else {
    refuse_shape(array_, spec);
  }
  size_ = array_.data().size() / checked_byte_count(array_.type(), each_);
}

std::variant<Picture, Array> Batch::at(size_t index) const {
  if (layout_ == PictureLayout::none) return array_.slice(index, each_);
  const bool planar = layout_ == PictureLayout::channels_first;
  const size_t channels = each_[planar ? 0 : 2];
  const size_t height = each_[planar ? 1 : 0];
  const size_t width = each_[planar ? 2 : 1];
  check_picture_size(width, height);
  Bytes pixels = to_pixels(array_.slice(index, each_));
  if (planar) pixels = interleave(pixels, channels);
  return make_picture(width, height, channels, std::move(pixels));
}

}  // namespace falcon::input
