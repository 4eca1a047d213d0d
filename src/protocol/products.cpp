#include "protocol/products.h"

#include <algorithm>
#include <numeric>

#include "base/parallel.h"
#include "he/kernels.h"

namespace falcon::protocol {
namespace {

using he::kMaxTerms;
using he::fft::kBatch;
using plan::LinearLayout;
using plan::Range;

/// The most that the weights of a batch of sums can take, whatever the filters' size.
size_t batch_weight_bytes(const LinearLayout& layout) {
  const size_t cells = size_t{layout.rows().taps} * layout.columns().taps;
  return layout.requests() * (1 + layout.planes_per_sum() * layout.planes_per_request() * cells) *
         sizeof(he::fft::Weights);
}

}  // namespace

void add_products(const FilterBank& filters, std::span<const he::Ciphertext> requests, size_t sum,
                  he::Ciphertext& target) {
  const Range needed = filters.layout().requests_of_sum(sum);
  std::vector<he::Spectrum> fresh(filters.keeps_spectra() ? 0 : std::min(kMaxTerms, needed.size()));
  for (size_t first = needed.begin; first < needed.end; first += kMaxTerms) {
    std::vector<he::Term> terms(std::min(kMaxTerms, needed.end - first));
    for (size_t i = 0; i < std::min(fresh.size(), terms.size()); ++i) {
      he::Polynomial filter;
      filters.lay_out(sum, first + i, filter.data());
      fresh[i] = he::Spectrum(filter);
    }
    for (size_t p = 0; p < he::kPrimes.size(); ++p) {
      for (const auto half : {&he::Ciphertext::body, &he::Ciphertext::mask}) {
        for (size_t i = 0; i < terms.size(); ++i) {
          terms[i] = {
              fresh.empty() ? filters.kept_spectrum(sum, first + i, p) : fresh[i].residues(p),
              (requests[first + i].*half).residues(p)};
        }
        he::kernels().multiply_add(he::prime(p), terms, (target.*half).residues(p));
      }
    }
  }
}

bool LimbProducts::suits(const LinearLayout& layout) {
  return layout.groups() == 1 && layout.requests() <= he::kMaxLimbTerms &&
         layout.requests() >= kBatch && layout.sums() >= kBatch;
}

size_t LimbProducts::burst_size(const LinearLayout& layout) {
  constexpr size_t kWeightBytes = size_t{32} << 20;
  const size_t affordable = kBatch * std::max<size_t>(1, kWeightBytes / batch_weight_bytes(layout));
  const size_t wanted = std::min(affordable, kBatch * std::max<size_t>(4, thread_count()));
  const size_t without_waste = round_up(wanted, std::lcm(kBatch, layout.sums_per_reply()));
  return without_waste <= affordable ? without_waste : round_up(wanted, layout.sums_per_reply());
}

size_t LimbProducts::memory_bytes(const LinearLayout& layout) {
  const size_t sums = round_up(std::min(burst_size(layout), layout.sums()), kBatch);
  return (round_up(layout.requests(), kBatch) + sums) * he::LimbSpectra::kBytesEach +
         sums * 4 * he::Spectrum::kBytes + sums / kBatch * batch_weight_bytes(layout);
}

std::span<const he::WideCiphertext> LimbProducts::compute(Range sums) {
  const size_t batches = divide_up(sums.size(), kBatch);
  const size_t per_batch = filters_->layout().requests() * filters_->weights_per_filter();
  weights_.resize(batches * per_batch);
  parallel_for(batches, [&](size_t batch) {
    filters_->lay_out_batch(sums.begin + batch * kBatch,
                            std::span(weights_).subspan(batch * per_batch, per_batch));
  });
  results_.resize(std::max(results_.size(), sums.size()));
  const auto results = std::span(results_).first(sums.size());
  requests_.multiply(pattern_, weights_, results);
  return results;
}

}  // namespace falcon::protocol
