// The kernels, one at a time, on one core for each party.

#include "he/kernels.h"

#include <benchmark/benchmark.h>

#include <chrono>

#include "base/parallel.h"
#include "he/limbs.h"
#include "ot/supply.h"
#include "support/two_parties.h"

namespace falcon {
namespace {

using benchmark::State;

void forward_transform(State& state, const he::Kernels* kernels) {
  const he::Polynomial polynomial;
  he::Spectrum spectrum;
  while (state.KeepRunning())
    kernels->forward(he::prime(0), polynomial.data(), spectrum.residues(0));
}

void inverse_transform(State& state, const he::Kernels* kernels) {
  he::Spectrum spectrum = he::Spectrum::zero();
  while (state.KeepRunning()) kernels->inverse(he::prime(0), spectrum.residues(0), 1);
}

void eight_products(State& state, const he::Kernels* kernels) {
  const std::vector spectra(he::kMaxTerms, he::Spectrum::zero());
  std::vector<he::Term> terms(spectra.size());
  for (size_t i = 0; i < terms.size(); ++i)
    terms[i] = {spectra[i].residues(0), spectra[i].residues(1)};
  he::Spectrum sum = he::Spectrum::zero();
  while (state.KeepRunning()) kernels->multiply_add(he::prime(0), terms, sum.residues(0));
}

/// A layer of 14 × 14 planes under a 7 × 7 bound: filters that are used once, with both primes and
/// both halves of the ciphertext. The time for each includes its share of finishing the sums.
void limb_products(State& state) {
  constexpr size_t kRequests = 72;
  constexpr size_t kSums = 32;
  crypto::Random random;
  std::vector<he::Ciphertext> requests;
  while (requests.size() < kRequests)
    requests.push_back({he::Spectrum::uniform(random), he::Spectrum::uniform(random)});
  std::vector<he::fft::Pattern::Entry> entries(14 * 49);
  for (int i = 0; i < 14 * 49; ++i)
    entries[i] = {-(i / 49 * 289 + i / 7 % 7 * 17 + i % 7), i / 49U};
  const he::fft::Pattern pattern(entries);
  const std::vector weights(kSums / he::fft::kBatch * kRequests * 14, he::fft::Weights{{1, 2, 3}});
  he::LimbSpectra spectra;
  spectra.assign(requests);
  std::vector<he::WideCiphertext> results(kSums);
  while (state.KeepRunningBatch(kRequests * kSums)) spectra.multiply(pattern, weights, results);
}

void hash_512_blocks(State& state) {
  Buffer<crypto::Block> blocks(512, crypto::Block{});
  while (state.KeepRunning()) crypto::aes_hash({}, blocks, blocks.data());
}

/// Both parties work at once, and each is the sender of half of the OTs. The time for one OT is
/// thus what a run in one direction would be compared with.
void silent_ot(State& state, bool as_triples) {
  const size_t set = state.range(0);
  constexpr size_t kCorrelations = size_t{1} << 24;
  const auto timed = [](const auto& work) {
    work();  // touches the memory
    const auto start = std::chrono::steady_clock::now();
    work();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  };
  while (state.KeepRunning()) {
    const auto [server, client] = support::run_two_parties([&](net::Channel& channel, Party party) {
      const ot::Peer peer(channel, party);
      if (as_triples) {
        ot::Supply supply(peer, set);
        return timed([&] {
          supply.prepare({.triples = kCorrelations / 64});
          supply.take<ot::Triples>(kCorrelations / 64);
        });
      }
      ot::Ferret ferret(peer, set);
      return timed([&] { ferret.generate(kCorrelations / ferret.batch_size(), [](auto...) {}); });
    });
    state.SetIterationTime(std::max(server, client));
    state.counters["ns_per_ot"] = 1e9 * std::max(server, client) / (2 * kCorrelations);
  }
}

}  // namespace
}  // namespace falcon

int main(int count, char** arguments) {
  using namespace falcon;
  using benchmark::RegisterBenchmark;
  set_thread_limit(1);
  for (const he::Kernels* kernels :
       {&he::scalar_kernels(), &he::portable_kernels(), he::ifma_kernels()}) {
    if (kernels == nullptr) continue;
    const std::string name = kernels->name;
    RegisterBenchmark(("forward_transform/" + name).c_str(), forward_transform, kernels);
    RegisterBenchmark(("inverse_transform/" + name).c_str(), inverse_transform, kernels);
    RegisterBenchmark(("eight_products/" + name).c_str(), eight_products, kernels);
  }
  RegisterBenchmark("limb_product", limb_products);
  RegisterBenchmark("hash_512_blocks", hash_512_blocks);
  RegisterBenchmark("silent_ot", silent_ot, false)
      ->DenseRange(0, 3)
      ->UseManualTime()
      ->Iterations(1);
  RegisterBenchmark("triples", silent_ot, true)->DenseRange(0, 3)->UseManualTime()->Iterations(1);
  benchmark::Initialize(&count, arguments);
  benchmark::RunSpecifiedBenchmarks();
}
