#include "ot/ferret.h"

#include <algorithm>

#include "base/fail.h"
#include "base/parallel.h"
#include "ot/extension.h"
#include "ot/half_tree.h"
#include "ot/totals.h"

namespace falcon::ot {
namespace {

using crypto::Block;

/// The batches of a round of `set` that it takes to seed a round of `next`.
size_t seed_batches(Field field, const LpnParameters& set, const LpnParameters& next) {
  return divide_up(LpnSeed::size(field, next), Ferret::batch_size(set));
}

/// The last two expansions may each take a batch more, for masks.
size_t output_batches(Field field, const LpnParameters& set) {
  return LpnSeed::batches(set) - seed_batches(field, set, set) - 2;
}

/// The levels' sums, and then the totals' offers.
size_t message_blocks(Field field, const LpnParameters& set) {
  return kTreesPerBatch * set.depth + (field == Field::gf4 ? kTotalsMessageBlocks : 0);
}

/// The first check's masks, and then the seed.
size_t first_seed_size(Field field, const LpnParameters& set) {
  return round_up(NoiseCheck::kMasks + LpnSeed::size(field, set), 128);
}

size_t binary_batches_for_gf4(const LpnParameters& set) {
  return divide_up(2 * first_seed_size(Field::gf4, set), Ferret::batch_size(set));
}

/// Calls body(index, leaves) for each index, in parallel runs that share their scratch space.
void for_each_batch(size_t count, size_t size,
                    const std::function<void(size_t, Correlations&)>& body) {
  constexpr size_t kRun = 16;
  parallel_for(divide_up(count, kRun), [&](size_t run) {
    Correlations leaves(size);
    for (size_t i = run * kRun; i < std::min(count, (run + 1) * kRun); ++i) body(i, leaves);
  });
}

}  // namespace

struct Ferret::Batch {
  Roots roots;
  size_t number;    ///< within the round
  size_t position;  ///< within the output of this call
  Block totals_tweak;
  Block trees_tweak;
};

struct Ferret::Leaves {
  std::span<Block> sent;
  std::span<Block> received;
};

Ferret::Ferret(const Peer& peer, Field field, const LpnParameters& parameters)
    : peer_(peer),
      field_(field),
      tweaks_(peer.common_block(field == Field::gf2 ? "tree tweaks" : "tree tweaks, GF(4)")),
      parameters_(parameters),
      seed_(field),
      next_seed_(field),
      masks_(NoiseCheck::kMasks) {
  seed_.resize(parameters);
}

Ferret::Ferret(const Peer& peer, size_t set) : Ferret(peer, Field::gf2, kLpnSets[0]) {
  delta_ = without_choice(random_.block()) ^ block_with(1);
  const Correlations first = extend(peer, delta_, first_seed_size(field_, parameters_));
  store_first_seed(0, first.sent, first.received);
  start_round();
  if (set != 0) end_round(0, {}, kLpnSets.at(set));
}

Ferret::Ferret(Ferret* binary) : Ferret(binary->peer_, Field::gf4, binary->parameters_) {
  require(binary->field_ == Field::gf2 && !std::exchange(binary->has_seeded_gf4_, true),
          "a second one would have the same matrices and hash keys");
  delta_ = binary->delta_;
  binary->generate(binary_batches_for_gf4(parameters_),
                   [&](size_t position, std::span<Block> sent, std::span<Block> received) {
                     store_first_seed(position / 2, join_pairs(sent), join_pairs(received));
                   });
  start_round();
}

Ferret::~Ferret() {
  wipe(&delta_, sizeof delta_);
}

void Ferret::store_first_seed(size_t position, std::span<const Block> sent,
                              std::span<const Block> received) {
  if (position > 0) return seed_.store(position - masks_.size(), sent, received);
  std::ranges::copy(from_client(sent, received).first(masks_.size()), masks_.begin());
  seed_.store(0, sent.subspan(masks_.size()), received.subspan(masks_.size()));
}

void Ferret::start_round() {
  seed_.pick_noise(peer_, delta_, random_);
  matrix_key_ =
      peer_.common_block(field_ == Field::gf2 ? "LPN matrix" : "LPN matrix, GF(4)", rounds_++);
  batches_used_ = 0;
}

// The expansion that ends a round makes the next one's seed too, since each takes a round trip.
void Ferret::generate(size_t batches, const Consumer& consumer) {
  const size_t in_round = output_batches(field_, parameters_);
  for (size_t done = 0; done < batches;) {
    const size_t left = in_round - std::min(in_round, batches_used_);
    const size_t count = std::min(batches - done, left);
    const auto shifted = [&](size_t position, std::span<Block> sent, std::span<Block> received) {
      consumer(done * batch_size() + position, sent, received);
    };
    count < left ? expand(count, shifted) : end_round(count, shifted, parameters_);
    done += count;
  }
}

void Ferret::end_round(size_t batches, const Consumer& consumer, LpnParameters next) {
  const size_t end = batches * batch_size();
  next_seed_.resize(next);
  expand(batches + seed_batches(field_, parameters_, next),
         [&](size_t position, std::span<Block> sent, std::span<Block> received) {
           if (position < end) return consumer(position, sent, received);
           next_seed_.store(position - end, sent, received);
         });
  std::swap(seed_, next_seed_);
  parameters_ = next;
  start_round();
}

// The check that takes the last masks has a batch more to check, which makes new ones.
void Ferret::expand(size_t count, const Consumer& consumer) {
  SecretBuffer<Block> masks(NoiseCheck::kMasks);
  std::ranges::copy(std::span(masks_).last(masks.size()), masks.begin());
  masks_.resize(masks_.size() - masks.size());
  if (!masks_.empty()) return expand_checked(count, masks, consumer);

  const size_t end = count * batch_size();
  masks_.resize(batch_size());
  expand_checked(count + 1, masks,
                 [&](size_t position, std::span<Block> sent, std::span<Block> received) {
                   if (position < end) return consumer(position, sent, received);
                   std::ranges::copy(from_client(sent, received), &masks_[position - end]);
                 });
}

// The sender needs its trees twice, for the message and for the leaves. So an expansion takes one
// exchange, however many there are.
void Ferret::expand_checked(size_t count, std::span<const Block> masks, const Consumer& consumer) {
  require(batches_used_ + count <= LpnSeed::batches(parameters_),
          "a round has no more samples than that");
  SecretBuffer<Batch> batches(count);
  SecretBuffer<Noise> noise(count);
  for (size_t i = 0; i < count; ++i, ++batches_used_) {
    batches[i] = {.roots = {},
                  .number = batches_used_,
                  .position = i * batch_size(),
                  .totals_tweak = tweaks_.take(kTotalsTweakBlocks),
                  .trees_tweak = tweaks_.take(tree_tweak_blocks(parameters_.depth))};
    random_.fill(writable_bytes_of(batches[i].roots.first_nodes));
    noise[i] = seed_.noise(batches_used_);
  }

  SecretBuffer<Block> kept(keeps_leaves_ ? count * batch_size() : 0);
  const auto own_leaves = [&](size_t i, Correlations& scratch) {
    return keeps_leaves_ ? std::span(kept).subspan(i * batch_size(), batch_size()) : scratch.sent;
  };
  const size_t blocks = message_blocks(field_, parameters_);
  std::vector<Block> mine(count * blocks);
  for_each_batch(count, batch_size(), [&](size_t i, Correlations& scratch) {
    write_message(batches[i], std::span(mine).subspan(i * blocks, blocks), own_leaves(i, scratch));
  });
  const std::vector<Block> theirs = peer_.exchange(mine);

  NoiseCheck check(peer_, delta_, masks, noise, batch_size());
  for_each_batch(count, batch_size(), [&](size_t i, Correlations& scratch) {
    const Leaves leaves{own_leaves(i, scratch), scratch.received};
    regrow(batches[i], std::span(theirs).subspan(i * blocks, blocks), leaves);
    check.add(i, from_client(leaves.sent, leaves.received));
    encode(batches[i], noise[i], leaves, consumer);
  });
  check.finish();
}

/// This party's side of the direction in which the client sends.
std::span<const Block> Ferret::from_client(std::span<const Block> sent,
                                           std::span<const Block> received) const {
  return peer_.party() == Party::client ? sent : received;
}

/// Completes the batch's roots, too.
void Ferret::write_message(Batch& batch, std::span<Block> message, std::span<Block> leaves) const {
  const auto [levels, totals] = seed_.sent(batch.number);
  if (field_ == Field::gf2) {
    batch.roots.totals.fill(delta_);
  } else {
    batch.roots.totals =
        offer_totals(totals, delta_, batch.totals_tweak, message.subspan(levels.size()));
  }
  grow_trees(batch.roots, crypto::Tweaks(batch.trees_tweak), message.first(levels.size()), leaves);
  for (size_t i = 0; i < levels.size(); ++i) message[i] ^= levels[i];
}

void Ferret::regrow(const Batch& batch, std::span<const Block> message,
                    const Leaves& leaves) const {
  const auto [levels, totals] = seed_.received(batch.number);
  const TreeSums chosen = field_ == Field::gf2 ? TreeSums{}
                                               : choose_totals(totals, batch.totals_tweak,
                                                               message.subspan(levels.size()));
  const OwnTrees own{batch.roots, leaves.sent};
  regrow_trees(chosen, message.first(levels.size()), levels, crypto::Tweaks(batch.trees_tweak),
               leaves.received, keeps_leaves_ ? nullptr : &own);
}

// Block p of a batch belongs to tree p mod 4 and to instance p mod 2, so each instance gets two of
// the trees, and both get the same columns.
void Ferret::encode(const Batch& batch, const Noise& noise, const Leaves& leaves,
                    const Consumer& consumer) const {
  static_assert(kPiece == LpnSeed::kInstances * kColumnsPerPiece);
  for (size_t first = 0; first < batch_size(); first += kPiece) {
    const size_t piece = (batch.number * batch_size() + first) / kPiece;
    const Columns columns = matrix_piece(matrix_key_, parameters_.secret_bits, piece);
    const auto sent = leaves.sent.subspan(first, kPiece);
    const auto received = leaves.received.subspan(first, kPiece);
    add_samples(field_, seed_.secret(), columns, sent.data(), received.data());
    for (size_t tree = 0; tree < kTreesPerBatch; ++tree) {
      const size_t leaf = noise.places[tree];
      received[leaf % kPiece] ^=
          block_with(noise.values[tree]).times(leaf / kPiece == first / kPiece);
    }
    consumer(batch.position + first, sent, received);
  }
}

size_t Ferret::start_bytes(Field field, size_t set) {
  const LpnParameters& parameters = kLpnSets.at(set);
  if (field == Field::gf4) {
    return generation_bytes(Field::gf2, set, binary_batches_for_gf4(parameters), 1) +
           LpnSeed::message_bytes(field, parameters);
  }
  const size_t batches = set == 0 ? 0 : seed_batches(field, kLpnSets[0], parameters) + 1;
  return extension_bytes(first_seed_size(field, kLpnSets[0])) +
         batches * message_blocks(field, kLpnSets[0]) * sizeof(Block);
}

size_t Ferret::generation_bytes(Field field, size_t set, size_t batches, size_t calls) {
  const LpnParameters& parameters = kLpnSets.at(set);
  const size_t new_rounds = batches / output_batches(field, parameters);
  const size_t checks = calls + new_rounds;
  const size_t for_masks = divide_up(checks * NoiseCheck::kMasks, batch_size(parameters));
  return (batches + new_rounds * seed_batches(field, parameters, parameters) + for_masks) *
             message_blocks(field, parameters) * sizeof(Block) +
         checks * NoiseCheck::kBytes + new_rounds * LpnSeed::message_bytes(field, parameters);
}

size_t Ferret::memory_bytes(Field field, size_t set) {
  const LpnParameters& parameters = kLpnSets.at(set);
  const size_t kept =
      crypto::kUsesAesInstructions ? 0 : LpnSeed::batches(parameters) * batch_size(parameters);
  // Two seeds, two directions.
  return (2 * 2 * LpnSeed::size(field, parameters) + kept) * sizeof(Block);
}

}  // namespace falcon::ot
