#include "model/reference.h"

#include <gtest/gtest.h>

#include <set>

#include "model/validate.h"
#include "plan/numbers.h"
#include "support/models.h"

namespace falcon::model {
namespace {

using plan::kAccumulatorLimit;
using plan::Shape;
using support::ModelBuilder;
using Clamp = plan::Rescale::Clamp;
using Values = std::vector<int32_t>;

/// The tensor that the builder's step `tensor` makes; nothing if that step leaves the range.
std::optional<Values> run(ModelBuilder& builder, plan::TensorId tensor, const Values& input) {
  Model model = builder.finish(tensor);
  validate(model);
  std::optional<Values> result;
  evaluate(model, input, [&](plan::TensorId made, std::span<const int32_t> values) {
    if (made == tensor) result.emplace(values.begin(), values.end());
  });
  return result;
}

std::optional<Values> run(const plan::Operation& operation, Shape from, Shape to,
                          const Values& input, const Parameters& parameters = {}) {
  ModelBuilder builder(from);
  return run(builder, builder.add(operation, {0}, to, parameters), input);
}

Values schoolbook(const Model& model, const Values& input) {
  const Shape from = model.plan.input.shape;
  const Shape to = model.plan.steps[0].shape;
  const auto& linear = std::get<plan::Linear>(model.plan.steps[0].operation);
  const auto& [rows, columns, weights] = model.parameters[0].filters;
  const int64_t depth = from.channels / linear.groups;
  Values output;
  for (int64_t f = 0; f < to.channels; ++f) {
    for (int64_t i = 0; i < int64_t{to.height} * to.width; ++i) {
      int64_t sum = model.parameters[0].offsets[f];
      const int32_t* weight = &weights[f * depth * rows.taps * columns.taps];
      for (int64_t d = 0; d < depth; ++d) {
        const int64_t c = f / (to.channels / linear.groups) * depth + d;
        for (int64_t r = 0; r < rows.taps; ++r) {
          for (int64_t s = 0; s < columns.taps; ++s, ++weight) {
            const int64_t y = i / to.width * linear.rows.stride + rows.start + r * rows.dilation;
            const int64_t x =
                i % to.width * linear.columns.stride + columns.start + s * columns.dilation;
            if (y < 0 || y >= from.height || x < 0 || x >= from.width) continue;
            sum += int64_t{*weight} * input[(c * from.height + y) * from.width + x];
          }
        }
      }
      output.push_back(static_cast<int32_t>(sum));
    }
  }
  return output;
}

TEST(Reference, ConvolutionsEqualTheSchoolbookSumModulo2To32) {
  for (uint64_t seed = 0; seed < 300; ++seed) {
    support::Dice dice(seed);
    ModelBuilder builder({dice.up_to(8), dice.up_to(14), dice.up_to(14)}, seed);
    const auto output = support::RandomLayers(builder, dice).linear(0);
    const Model model = builder.finish(output);
    const Values input = support::random_input(model.plan, seed, INT32_MAX);
    ASSERT_EQ(run(builder, output, input), schoolbook(model, input)) << "seed " << seed;
  }
}

TEST(Reference, RescalingRoundsDownAndClamps) {
  const Values input = {-65537, -1, 65535, 3 << 16, 9 << 16, 9 << 16};
  const Shape shape{2, 1, 3};
  Parameters capped;
  capped.caps = {7, 4};
  EXPECT_EQ(run(plan::Rescale{Clamp::none}, shape, shape, input), (Values{-2, -1, 0, 3, 9, 9}));
  EXPECT_EQ(run(plan::Rescale{Clamp::relu}, shape, shape, input), (Values{0, 0, 0, 3, 9, 9}));
  EXPECT_EQ(run(plan::Rescale{Clamp::capped_relu}, shape, shape, input, capped),
            (Values{0, 0, 0, 3, 4, 4}));
}

TEST(Reference, TheRangeIncludesItsLowerEndOnly) {
  const auto rescale = [](int32_t value) { return run(plan::Rescale{}, {}, {}, {value}); };
  EXPECT_EQ(rescale(-kAccumulatorLimit), Values{-plan::kActivationLimit});
  EXPECT_EQ(rescale(kAccumulatorLimit - 1), Values{plan::kActivationLimit - 1});
  EXPECT_FALSE(rescale(kAccumulatorLimit));
  EXPECT_FALSE(rescale(-kAccumulatorLimit - 1));
}

TEST(Reference, NamesTheFirstStepThatLeavesTheRange) {
  ModelBuilder builder({});
  const auto first = builder.rescale(builder.combine({0}, {1 << 16}));
  const auto second = builder.rescale(builder.combine({first}, {1 << 17}));
  const Model model = builder.finish(builder.combine({second}, {1 << 17}));
  EXPECT_EQ(evaluate(model, Values{1 << 14}).out_of_range_step, 1);
  EXPECT_EQ(evaluate(model, Values{1 << 13}).out_of_range_step, 3);
  EXPECT_EQ(evaluate(model, Values{1 << 12}).out_of_range_step, model.plan.steps.size());
  EXPECT_EQ(evaluate(model, Values{1 << 11}).out_of_range_step, std::nullopt);
  EXPECT_EQ(evaluate(model, Values{1 << 11}).scores, Values{1 << 29});
}

TEST(Reference, MaxPoolingIsSignedAndIgnoresPadding) {
  const plan::PoolWindow window{-1, 3, 2, 1};
  for (const bool narrow : {false, true}) {
    EXPECT_EQ(run(plan::MaxPool{window, window, narrow}, {1, 3, 3}, {1, 2, 2},
                  {-9, -8, -1, -7, -6, -5, 2, -4, -3}),
              (Values{-6, -1, 2, -3}));
  }
}

TEST(Reference, MaxPoolingChecksJustTheDifferencesOfItsTournament) {
  const auto pool = [](const Values& row) {
    return run(plan::MaxPool{{}, {0, 3, 1, 1}, false}, {1, 1, 3}, {}, row);
  };
  const int32_t far = kAccumulatorLimit / 4 * 3;
  EXPECT_EQ(pool({-far, far, 0}), Values{far});  // the first meets the third, and loses
  EXPECT_FALSE(pool({-far, 0, far}));
}

TEST(Reference, SumPoolingSkipsPaddingAndScalesEachPosition) {
  EXPECT_EQ(run(plan::SumPool{{0, 2, 1, 1}, {-2, 2, 2, 2}, {10, -1}}, {2, 2, 3}, {2, 1, 2},
                {1, 2, 3, 4, 5, 6, 1, 1, 1, 1, 1, 1}),
            (Values{50, -14, 20, -4}));
}

TEST(Reference, AKnotBelongsToThePieceOnItsRight) {
  Parameters parameters;
  parameters.functions = {{{0, 5, 5}, {1, 2, 99, -1}, {100, 200, 99, 300}},
                          {{-1, 0, 1}, {0, 0, 0, 0}, {1, 2, 3, 4}}};
  const Shape shape{2, 1, 4};
  EXPECT_EQ(run(plan::Piecewise{3}, shape, shape, {-1, 0, 4, 5, -2, -1, 0, 1}, parameters),
            (Values{99, 200, 208, 295, 1, 2, 3, 4}));
}

TEST(Reference, SumsAndProductsBroadcast) {
  ModelBuilder builder({2, 2, 2});
  const auto pick = [&](Shape shape, uint32_t source, int32_t stride) {
    return builder.add(plan::Rearrange{{{0, source, 0, {{2, stride, 1}}}}}, {0}, shape);
  };
  const auto channels = pick({2, 1, 1}, 0, 4);
  const auto rows = pick({1, 2, 1}, 3, -1);
  const auto columns = pick({1, 1, 2}, 6, 1);
  const Values input = {1, 2, 3, 4, 5, 6, 7, 65536 - 8};
  Parameters parameters;
  parameters.offsets = {1000, 2000};
  const auto sum = builder.add(plan::Combine{{100, -1}}, {channels, rows}, {2, 2, 2}, parameters);
  EXPECT_EQ(run(builder, sum, input), (Values{1096, 1096, 1097, 1097, 2496, 2496, 2497, 2497}));
  const auto product = builder.add(plan::Multiply{}, {rows, columns}, {1, 2, 2});
  EXPECT_EQ(run(builder, product, input), (Values{28, -32, 21, -24}));
}

TEST(Reference, RearrangingStartsFromZerosAndLaterCopiesWin) {
  ModelBuilder builder({1, 2, 3});
  EXPECT_EQ(run(builder, builder.rotate(0), {1, 2, 3, 4, 5, 6}),
            (Values{0, 0, 0, 0, 0, 0, 3, 6, 2, 5, 1, 4}));
  const plan::Rearrange overlapping{{{0, 0, 0, {{3, 0, 1}}}, {0, 1, 1, {}}}};
  EXPECT_EQ(run(overlapping, {2, 1, 1}, {4, 1, 1}, {7, 8}), (Values{7, 8, 7, 0}));
}

TEST(TestModels, AreValidVariedAndMostlyInRange) {
  size_t in_range = 0;
  std::set<size_t> operations;
  for (uint64_t seed = 0; seed < 500; ++seed) {
    const Model model = support::random_model(seed);
    ASSERT_NO_THROW(validate(model)) << "seed " << seed;
    ASSERT_EQ(model.plan, support::random_model(seed, 4, 7).plan);
    for (const plan::Step& step : model.plan.steps) operations.insert(step.operation.index());
    in_range += !evaluate(model, support::random_input(model.plan, seed)).out_of_range_step;
  }
  EXPECT_GT(in_range, 475);
  EXPECT_EQ(operations.size(), std::variant_size_v<plan::Operation>);
  for (const Model& model : {support::small_cnn(), support::every_operation_model()}) {
    validate(model);
    EXPECT_FALSE(evaluate(model, support::random_input(model.plan, 1)).out_of_range_step);
  }
}

}  // namespace
}  // namespace falcon::model
