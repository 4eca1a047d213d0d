// The kernels, one at a time, on one core for each party.

#include "he/kernels.h"

#include <benchmark/benchmark.h>

#include <chrono>

#include "base/parallel.h"
#include "he/ring.h"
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

/// Eight filters from coefficients to their products with a ciphertext each, for one prime.
void eight_fused_filters(State& state, const he::Kernels* kernels) {
  const Buffer<int32_t> coefficients(he::kDegree, 0);
  std::vector ciphertexts(he::kMaxTerms, he::Spectrum::zero());
  auto filters = ciphertexts;
  std::vector<he::FilterTerm> terms(he::kMaxTerms);
  for (size_t i = 0; i < terms.size(); ++i)
    terms[i] = {filters[i].residues(0), {ciphertexts[i].residues(0), ciphertexts[i].residues(1)}};
  he::Spectrum sum = he::Spectrum::zero();
  while (state.KeepRunning()) {
    for (he::Spectrum& filter : filters)
      kernels->start_forward(he::prime(0), coefficients.data(), filter.residues(0));
    kernels->finish_and_multiply_add(he::prime(0), terms, {sum.residues(0), sum.residues(1)});
  }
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
    if (kernels->start_forward != nullptr)
      RegisterBenchmark(("eight_fused_filters/" + name).c_str(), eight_fused_filters, kernels);
  }
  RegisterBenchmark("hash_512_blocks", hash_512_blocks);
  RegisterBenchmark("silent_ot", silent_ot, false)
      ->DenseRange(0, 3)
      ->UseManualTime()
      ->Iterations(1);
  RegisterBenchmark("triples", silent_ot, true)->DenseRange(0, 3)->UseManualTime()->Iterations(1);
  benchmark::Initialize(&count, arguments);
  benchmark::RunSpecifiedBenchmarks();
}
