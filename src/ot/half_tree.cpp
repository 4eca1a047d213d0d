#include "ot/half_tree.h"

#include <algorithm>

namespace falcon::ot {
namespace {

using crypto::Block;

/// In each set of trees, node p of a level of `width` blocks gets the children p + width (its hash)
/// and p (the rest). Returns the sums of the last set's hashes.
template <size_t kSets>
TreeSums grow_level(const std::array<Block*, kSets>& sets, size_t width, crypto::Tweaks& tweaks) {
  // The first levels are hashed as a whole group, in room that later levels will take.
  const size_t size = std::max(width, crypto::kHashGroup);
  std::array<crypto::HashJob, kSets> jobs;
  for (size_t i = 0; i < kSets; ++i) jobs[i] = {sets[i], sets[i] + size};
  crypto::aes_hash(tweaks.take(width), size, jobs);
  TreeSums sums;
  for (Block* nodes : sets) {
    if (width < size) std::copy_n(nodes + size, width, nodes + width);
    sums = split_nodes(nodes, {nodes + width, width});
  }
  return sums;
}

void plant(const Roots& roots, std::span<Block> leaves) {
  std::fill_n(leaves.begin(), crypto::kHashGroup, Block{});
  for (size_t tree = 0; tree < kTreesPerBatch; ++tree) {
    leaves[tree] = roots.first_nodes[tree] ^ roots.totals[tree];
    leaves[kTreesPerBatch + tree] = roots.first_nodes[tree];
  }
}

/// 1 if the path to the noisy leaf takes the first child: if the choice is not zero. No branch.
size_t turn(const Block& received) {
  return (received.low | received.low >> 32) & 1;
}

}  // namespace

void grow_trees(const Roots& roots, crypto::Tweaks tweaks, std::span<Block> sums,
                std::span<Block> leaves) {
  plant(roots, leaves);
  std::ranges::copy(roots.first_nodes, sums.begin());
  for (size_t level = 1; level < sums.size() / kTreesPerBatch; ++level) {
    std::ranges::copy(grow_level(std::array{leaves.data()}, kTreesPerBatch << level, tweaks),
                      &sums[level * kTreesPerBatch]);
  }
}

std::array<size_t, kTreesPerBatch> noisy_places(std::span<const Block> received) {
  std::array<size_t, kTreesPerBatch> places{0, 1, 2, 3};
  for (size_t i = 0; i < received.size(); ++i)
    places[i % kTreesPerBatch] += (kTreesPerBatch << i / kTreesPerBatch) * turn(received[i]);
  return places;
}

// The receiver keeps its one wrong node of each level at the true value ⊕ β·Δ. The message and the
// correlation give it the true sum ⊕ choice · Δ. XORing the difference from its own sum into both
// children of the wrong node mends one of them, and leaves the other off by β·Δ again.
void regrow_trees(const TreeSums& totals, std::span<const Block> message,
                  std::span<const Block> received, crypto::Tweaks tweaks, std::span<Block> leaves,
                  const OwnTrees* own) {
  if (own != nullptr) plant(own->roots, own->leaves);
  plant({{}, totals}, leaves);
  std::array<size_t, kTreesPerBatch> wrong{0, 1, 2, 3};
  for (size_t level = 0; level < message.size() / kTreesPerBatch; ++level) {
    const size_t width = kTreesPerBatch << level;
    TreeSums sums{};
    if (level > 0) {
      sums = own != nullptr
                 ? grow_level(std::array{own->leaves.data(), leaves.data()}, width, tweaks)
                 : grow_level(std::array{leaves.data()}, width, tweaks);
    }
    for (size_t tree = 0; tree < kTreesPerBatch; ++tree) {
      const size_t index = level * kTreesPerBatch + tree;
      const Block difference = sums[tree] ^ message[index] ^ received[index];
      leaves[wrong[tree]] ^= difference;
      leaves[wrong[tree] + width] ^= difference;
      wrong[tree] += width * turn(received[index]);
    }
  }
}

}  // namespace falcon::ot
