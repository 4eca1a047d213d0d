#include "plan/linear_layout.h"

#include <algorithm>

#include "base/bytes.h"
#include "base/fail.h"
#include "he/parameters.h"

namespace falcon::plan {
namespace {

// Agreed. The time of each operation, as the bytes that a gigabit link would carry meanwhile,
// discounted for the cores that share the work.
constexpr uint64_t kFilterCost = 300;
constexpr uint64_t kProductCost = 80;

/// With a single tile, the padding after one row (or plane) can be the padding before the next.
uint32_t shared_border(const AxisLayout& axis) {
  const int64_t stride = axis.window.stride;
  const int64_t cells = int64_t{axis.outputs} + axis.taps - 1;
  const int64_t before = std::max<int64_t>(0, (stride - axis.phases - axis.window.start) / stride);
  const int64_t reach = std::max<int64_t>(0, int64_t{axis.inputs} - axis.window.start);
  const int64_t after = std::max<int64_t>(0, cells - (reach + stride - 1) / stride);
  return std::min<int64_t>({before, after, axis.taps - 1, axis.outputs - 1});
}

/// Every sensible way to cut an axis into tiles, the largest tile first.
std::vector<AxisLayout> tilings(const Window& window, uint32_t inputs, uint32_t outputs) {
  AxisLayout axis{.window = window,
                  .inputs = inputs,
                  .outputs = outputs,
                  .phases = std::min(window.stride, window.extent),
                  .taps = static_cast<uint32_t>(divide_up(window.extent, window.stride))};
  std::vector<AxisLayout> result;
  for (size_t largest = std::min<size_t>(outputs, he::kDegree); largest > 0;
       largest = axis.tile - 1) {
    axis.tiles = divide_up(outputs, largest);
    axis.tile = divide_up(outputs, axis.tiles);
    axis.cells = axis.tile + axis.taps - 1 - (axis.tiles == 1 ? shared_border(axis) : 0);
    if (axis.cells <= he::kDegree) result.push_back(axis);
  }
  return result;
}

/// The input position behind a tile's first cell.
int64_t origin(const AxisLayout& axis, size_t tile, size_t phase) {
  return axis.window.start + static_cast<int64_t>(tile * axis.tile * axis.window.stride + phase);
}

/// The cells of a tile that hold inputs rather than padding.
Range filled_cells(const AxisLayout& axis, int64_t origin) {
  const auto cells_before = [&](int64_t position) {
    return std::min<size_t>(axis.cells,
                            divide_up(std::max<int64_t>(0, position - origin), axis.window.stride));
  };
  return {cells_before(0), cells_before(axis.inputs)};
}

Range part(size_t index, size_t size, size_t total) {
  return {index * size, std::min(total, (index + 1) * size)};
}

}  // namespace

LinearLayout::LinearLayout(const Linear& linear, const Shape& input, const Shape& output)
    : input_(input), output_(output), groups_(linear.groups) {
  LinearLayout candidate = *this;
  uint64_t lowest = UINT64_MAX;
  const auto column_tilings = tilings(linear.columns, input.width, output.width);
  for (const AxisLayout& rows : tilings(linear.rows, input.height, output.height)) {
    for (const AxisLayout& columns : column_tilings) {
      candidate.rows_ = rows;
      candidate.columns_ = columns;
      const size_t room = he::kDegree / candidate.tile_cells();
      const size_t planes = candidate.input_planes();
      // Only the largest ci for each co can be best.
      for (size_t least = 1; least <= std::min(room, planes);) {
        const size_t per_reply = std::min<size_t>(room / least, output.channels);
        const size_t per_request = std::min(room / per_reply, planes);
        candidate.planes_per_reply_ =
            divide_up(output.channels, divide_up(output.channels, per_reply));
        candidate.planes_per_request_ = divide_up(planes, divide_up(planes, per_request));
        if (const uint64_t cost = candidate.cost(); cost < lowest) {
          lowest = cost;
          *this = candidate;
        }
        least = per_request + 1;
      }
    }
  }
  if (lowest == UINT64_MAX) {
    fail<ModelError>("a filter window of {} × {} does not fit a ciphertext of {} values",
                     linear.rows.extent, linear.columns.extent, he::kDegree);
  }
}

uint64_t LinearLayout::cost() const {
  const size_t groups_per_reply = divide_up(planes_per_reply_, output_.channels / groups_);
  const size_t filters =
      replies() * divide_up(groups_per_reply * (input_planes() / groups_), planes_per_request_);
  return tiles() * (requests() * he::kRequestBytes + replies() * he::reply_bytes(0)) +
         filters * (kFilterCost + tiles() * kProductCost);
}

size_t LinearLayout::requests() const {
  return divide_up(input_planes(), planes_per_request_);
}

size_t LinearLayout::replies() const {
  return divide_up(output_.channels, planes_per_reply_);
}

Range LinearLayout::planes_of_request(size_t request) const {
  return part(request, planes_per_request_, input_planes());
}

Range LinearLayout::channels_of_reply(size_t reply) const {
  return part(reply, planes_per_reply_, output_.channels);
}

Range LinearLayout::requests_of_reply(size_t reply) const {
  const Range channels = channels_of_reply(reply);
  const size_t outputs_per_group = output_.channels / groups_;
  const size_t planes_per_group = input_planes() / groups_;
  return {channels.begin / outputs_per_group * planes_per_group / planes_per_request_,
          divide_up(divide_up(channels.end, outputs_per_group) * planes_per_group,
                    planes_per_request_)};
}

size_t LinearLayout::filter_count() const {
  size_t count = 0;
  for (size_t reply = 0; reply < replies(); ++reply) count += requests_of_reply(reply).size();
  return count;
}

std::vector<uint32_t> LinearLayout::encode(std::span<const uint32_t> share, size_t tile,
                                           size_t request) const {
  std::vector<uint32_t> coefficients(he::kDegree);
  const Range planes = planes_of_request(request);
  for (size_t plane = planes.begin; plane < planes.end; ++plane) {
    const size_t phase = plane % phases();
    const int64_t top = origin(rows_, tile / columns_.tiles, phase / columns_.phases);
    const int64_t left = origin(columns_, tile % columns_.tiles, phase % columns_.phases);
    const Range ys = filled_cells(rows_, top);
    const Range xs = filled_cells(columns_, left);
    const auto source = share.subspan(plane / phases() * input_.plane());
    uint32_t* target = &coefficients[(plane - planes.begin) * tile_cells()];
    for (size_t y = ys.begin; y < ys.end; ++y) {
      const size_t row = (top + y * rows_.window.stride) * input_.width + left;
      for (size_t x = xs.begin; x < xs.end; ++x) {
        target[y * columns_.cells + x] = source[row + x * columns_.window.stride];
      }
    }
  }
  return coefficients;
}

Placement LinearLayout::placement(size_t tile, size_t reply) const {
  const Range channels = channels_of_reply(reply);
  const Range ys = part(tile / columns_.tiles, rows_.tile, output_.height);
  const Range xs = part(tile % columns_.tiles, columns_.tile, output_.width);
  const size_t count = channels.size() * ys.size() * xs.size();
  Placement result{std::vector<uint32_t>(count), std::vector<uint32_t>(count)};
  size_t next = 0;
  for (size_t o = 0; o < channels.size(); ++o) {
    for (size_t y = 0; y < ys.size(); ++y) {
      const size_t cell = o * planes_per_request_ * tile_cells() + y * columns_.cells;
      const size_t value =
          (channels.begin + o) * output_.plane() + (ys.begin + y) * output_.width + xs.begin;
      for (size_t x = 0; x < xs.size(); ++x, ++next) {
        result.coefficients[next] = cell + x;
        result.values[next] = value + x;
      }
    }
  }
  return result;
}

}  // namespace falcon::plan
