#include "input/dicom/display.h"

#include <cmath>
#include <functional>

namespace falcon::input::dicom {
namespace {

using Curve = std::function<double(double)>;

struct Table {
  Curve curve;
  double highest;  ///< the largest output that its width allows
};

std::optional<Table> read_table(const Elements& elements, Tag sequence, bool signed_input) {
  const std::optional<Elements> item = elements.first_item(sequence);
  if (!item || !item->find(kLutDescriptor) || !item->find(kLutData)) return std::nullopt;
  ByteReader descriptor = item->find(kLutDescriptor)->reader();
  const size_t count = (descriptor.u16() + 0xffff) % 0x10000 + 1;  // zero stands for 2^16
  const uint16_t start = descriptor.u16();
  const double first = signed_input ? static_cast<int16_t>(start) : start;
  const int bits = std::clamp<int>(descriptor.u16(), 1, 16);

  ByteReader data = item->find(kLutData)->reader();
  const size_t width = bits <= 8 && data.rest().size() < 2 * count ? 1 : 2;
  std::vector<uint16_t> entries(count);
  for (uint16_t& entry : entries) entry = data.number(width);
  return Table{[entries = std::move(entries), first](double value) {
                 return entries[std::lround(std::clamp(value - first, 0.0, entries.size() - 1.0))];
               },
               (1 << bits) - 1.0};
}

/// The elements of one step. The enhanced formats keep them in a functional group.
Elements settings_of(const Elements& elements, Tag step) {
  for (const Tag groups : {kPerFrameFunctionalGroups, kSharedFunctionalGroups}) {
    if (const auto group = elements.first_item(groups)) {
      if (auto settings = group->first_item(step)) return std::move(*settings);
    }
  }
  return elements;
}

/// From stored values to the modality's units.
Curve modality_curve(const Elements& elements, bool is_signed) {
  if (auto table = read_table(elements, kModalityLutSequence, is_signed)) return table->curve;
  const double slope = elements.decimal(kRescaleSlope).value_or(1);
  const double intercept = elements.decimal(kRescaleIntercept).value_or(0);
  if (slope == 0) fail<InputError>("the DICOM file's rescale slope is zero");
  return [=](double value) { return value * slope + intercept; };
}

Curve ramp(double black, double white) {
  if (black == white) return [=](double value) { return value > black ? 1.0 : 0.0; };
  return [=](double value) { return (value - black) / (white - black); };
}

/// From the modality's units to a brightness between 0 and 1. Empty if the file does not say.
Curve brightness_curve(const Elements& elements, bool may_be_negative) {
  const std::optional<double> centre = elements.decimal(kWindowCenter);
  const double width = elements.decimal(kWindowWidth).value_or(0);
  if (centre && width > 0) {
    const std::string_view function = elements.text(kVoiLutFunction);
    if (function == "SIGMOID") {
      return [=](double value) { return 1 / (1 + std::exp(-4 * (value - *centre) / width)); };
    }
    const double black = *centre - width / 2;
    return ramp(black, black + (function == "LINEAR_EXACT" || width < 1 ? width : width - 1));
  }
  if (const auto table = read_table(elements, kVoiLutSequence, may_be_negative)) {
    return [=](double value) { return table->curve(value) / table->highest; };
  }
  return nullptr;
}

/// The brightness for each pattern of the stored bits.
std::vector<double> grey_levels(const Frame& frame, const Elements& elements) {
  const Format& format = frame.format;
  const int count = 1 << format.bits;
  const Curve rescale =
      modality_curve(settings_of(elements, kPixelValueTransformationSequence), format.is_signed);
  std::vector<double> levels(count);
  for (int bits = 0; bits < count; ++bits) {
    levels[bits] = rescale(format.is_signed && bits >= count / 2 ? bits - count : bits);
  }
  auto [lowest, highest] = std::ranges::minmax(levels);
  Curve brighten = brightness_curve(settings_of(elements, kFrameVoiLutSequence), lowest < 0);
  if (!brighten) {
    // Eight bits are ready to be shown. Deeper scans fill an unknown part of their range.
    if (format.bits > 8) {
      std::swap(lowest, highest);
      for (const uint16_t sample : frame.samples) {
        lowest = std::min(lowest, levels[sample & (count - 1)]);
        highest = std::max(highest, levels[sample & (count - 1)]);
      }
    }
    brighten = ramp(lowest, highest);
  }
  for (double& level : levels) {
    level = std::clamp(brighten(level), 0.0, 1.0);
    if (format.colours == "MONOCHROME1") level = 1 - level;
  }
  return levels;
}

std::vector<double> colour_levels(int bits) {
  std::vector<double> levels(size_t{1} << bits);
  for (size_t i = 0; i < levels.size(); ++i) levels[i] = i / (levels.size() - 1.0);
  return levels;
}

}  // namespace

Picture display(const Frame& frame, const Elements& elements) {
  const Format& format = frame.format;
  const std::vector<double> levels =
      format.channels == 1 ? grey_levels(frame, elements) : colour_levels(format.bits);
  Bytes shades(levels.size());
  std::ranges::transform(levels, shades.begin(),
                         [](double level) { return std::lround(255 * level); });
  Bytes pixels(frame.samples.size());
  std::ranges::transform(frame.samples, pixels.begin(),
                         [&](uint16_t sample) { return shades[sample & (shades.size() - 1)]; });
  return make_picture(format.width, format.height, format.channels, std::move(pixels));
}

}  // namespace falcon::input::dicom
