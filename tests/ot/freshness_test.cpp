#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>

#include "crypto/field.h"
#include "ot/extension.h"
#include "ot/ferret.h"
#include "ot/half_tree.h"
#include "ot/seed_trees.h"
#include "ot/supply.h"
#include "ot/totals.h"
#include "support/altering_channel.h"
#include "support/two_parties.h"

namespace falcon::ot {

using crypto::Block;

/// Works out the choices of each batch again, from the round's seed and from the matrix that is due
/// at that place. Keeps half of each correlation that is output or stored, to find any twice.
class FerretAudit {
 public:
  FerretAudit(const Peer& peer, Ferret& ferret) : peer_(peer), ferret_(ferret) { note_seed(); }

  /// The batches must lie in one round.
  void generate(size_t batches) {
    const size_t size = ferret_.batch_size();
    const bool makes_masks = ferret_.masks_.size() == NoiseCheck::kMasks;
    std::vector<Block> output(batches * size);
    const LpnSeed seed = ferret_.seed_;
    ferret_.generate(batches, [&](size_t position, auto /*sent*/, std::span<Block> received) {
      std::ranges::copy(received, &output[position]);
    });
    note(output);
    if (makes_masks) note(ferret_.masks_);
    for (size_t i = 0; i < batches; ++i) compare(seed, next_batch_++, &output[i * size]);
    next_batch_ = std::max(next_batch_, ferret_.batches_used_);
    if (ferret_.rounds_ != round + 1) {
      ++round;
      next_batch_ = 0;
      note_seed();
    }
  }

  static void keep_leaves(Ferret& ferret) { ferret.keeps_leaves_ = true; }
  /// The next key of the trees' hash.
  static Block tweak(const Ferret& ferret) { return ferret.tweaks_.at(0); }
  static const LpnSeed& seed(const Ferret& ferret) { return ferret.seed_; }
  size_t batches_used() const { return ferret_.batches_used_; }

  uint64_t round = 0;
  size_t wrong_choices = 0;
  std::vector<uint64_t> seen;

 private:
  void note(std::span<const Block> blocks) {
    for (const Block& block : blocks) seen.push_back(block.high);
  }

  /// They are one-time pads for the noise, so each of the field's choices is as likely.
  void expect_uniform(std::span<const Block> received) const {
    std::array<double, 4> counts{};
    for (const Block& block : received) ++counts[choice_of(block)];
    const size_t choices = ferret_.field_ == Field::gf2 ? 2 : 4;
    for (size_t choice = 0; choice < choices; ++choice) {
      EXPECT_GT(counts[choice], 0);
      EXPECT_NEAR(counts[choice], 1.0 * received.size() / choices, 4 * std::sqrt(received.size()));
    }
  }

  void note_seed() {
    const LpnSeed& seed = ferret_.seed_;
    std::vector<Block> secret;
    for (const SecretRow& row : std::span(seed.secret(), size_t{1} << kLpnSets[0].secret_bits))
      secret.insert(secret.end(), row.received.begin(), row.received.end());
    note(secret);
    expect_uniform(secret);
    if (peer_.party() == Party::server) expect_uniform(ferret_.masks_);
    for (size_t batch = 0; batch < LpnSeed::batches(kLpnSets[0]); ++batch) {
      note(seed.received(batch).levels);
      note(seed.received(batch).totals);
    }
    if (round == 0) note(ferret_.masks_);
  }

  void compare(const LpnSeed& seed, size_t batch, const Block* output) {
    const bool is_binary = ferret_.field_ == Field::gf2;
    constexpr std::array<Choice, kColumnWeight> kCoefficients = {1, 1, 1, 1, 2, 2, 2, 3, 3, 3};
    const auto [places, values] = seed.noise(batch);
    const Block key = peer_.common_block(is_binary ? "LPN matrix" : "LPN matrix, GF(4)", round);
    const size_t pieces = ferret_.batch_size() / Ferret::kPiece;
    for (size_t piece = 0; piece < pieces; ++piece) {
      const Columns columns = matrix_piece(key, kLpnSets[0].secret_bits, batch * pieces + piece);
      for (size_t p = 0; p < Ferret::kPiece; ++p) {
        const size_t place = piece * Ferret::kPiece + p;
        const size_t tree = place % kTreesPerBatch;
        Block sum = block_with(places[tree] == place ? values[tree] : 0);
        for (size_t entry = 0; entry < kColumnWeight; ++entry) {
          const size_t row = columns[p / 2 * kColumnWeight + entry] / kRowBytes;
          sum ^= times(is_binary ? 1 : kCoefficients[entry], seed.secret()[row].received[p % 2]);
        }
        wrong_choices += choice_of(sum ^ output[place]) != 0 ? 1 : 0;
      }
    }
  }

  const Peer& peer_;
  Ferret& ferret_;
  size_t next_batch_ = 0;
};

class SupplyAudit {
 public:
  /// Stocks that many pairs, made from correlations that are all the same.
  static void stock_from_equal_blocks(Supply& supply, size_t count) {
    const Supply::Order order = supply.order<PairTransfers>(count);
    for (size_t position = 0; position < order.correlations; position += Ferret::kPiece) {
      std::vector<Block> sent(Ferret::kPiece, Block{2, 2});
      std::vector<Block> received = sent;
      order.store(position, sent, received);
    }
  }
};

namespace {

TEST(Supply, HashesNoTwoCorrelationsUnderOneKeyAndPosition) {
  support::run_two_parties([](net::Channel& channel, Party party) {
    Supply supply(Peer(channel, party), 0);
    std::set<uint64_t> keys;
    size_t taken = 0;
    // The first two orders are joined from binary correlations, and the others are not.
    for (const size_t count : {64, 64, 6400, 64}) {
      SupplyAudit::stock_from_equal_blocks(supply, count);
      for (const PairTransfers& pair : supply.take<PairTransfers>(count))
        keys.insert(pair.chosen[0]);
      taken += count;
    }
    EXPECT_EQ(keys.size(), taken);
    return 0;
  });
}

TEST(Ferret, UsesNoPieceOfAMatrixAndNoSeedCorrelationTwice) {
  for (const Field field : {Field::gf2, Field::gf4}) {
    support::run_two_parties([&](net::Channel& channel, Party party) {
      const size_t in_round = field == Field::gf2 ? 1112 : 1110;
      const Peer peer(channel, party);
      Ferret binary(peer, 0);
      std::optional<Ferret> quaternary;
      FerretAudit audit(peer, field == Field::gf2 ? binary : quaternary.emplace(&binary));
      for (size_t round = 0; round < 2; ++round) {
        for (size_t call = 0; call < 20; ++call) audit.generate(3);
        audit.generate(in_round - audit.batches_used());
      }
      audit.generate(3);
      EXPECT_EQ(audit.round, 2U);
      EXPECT_EQ(audit.wrong_choices, 0U);
      std::ranges::sort(audit.seen);
      EXPECT_EQ(std::ranges::adjacent_find(audit.seen), audit.seen.end());
      return 0;
    });
  }
}

TEST(Ferret, GivesEachTreeAndTotalOfBothFieldsKeysOfItsOwn) {
  support::run_two_parties([&](net::Channel& channel, Party party) {
    Ferret binary(Peer(channel, party), 0);
    Ferret quaternary(&binary);
    EXPECT_ANY_THROW(Ferret{&binary});
    const Block start = FerretAudit::tweak(quaternary);
    EXPECT_NE(start.high, FerretAudit::tweak(binary).high);
    quaternary.generate(2, [](auto...) {});  // and a batch for masks
    const size_t blocks = kTotalsTweakBlocks + tree_tweak_blocks(kLpnSets[0].depth);
    EXPECT_EQ(FerretAudit::tweak(quaternary), crypto::Tweaks(start).at(3 * blocks));
    return 0;
  });
}

// Of a tree's first two nodes the receiver gets one. If it could guess the other, it would have Δ.
TEST(Ferret, PlantsEachTreeWithARandomNodeOfItsOwn) {
  constexpr size_t kBatches = 3;
  const auto [server, client] = support::run_two_parties([&](net::Channel& inner, Party party) {
    std::vector<Bytes> messages;
    support::AlteringChannel channel(
        inner, [&](size_t, ByteSpan sent) { messages.emplace_back(sent.begin(), sent.end()); });
    Ferret ferret(Peer(channel, party), 0);
    messages.clear();
    ferret.generate(kBatches, [](auto...) {});
    std::vector<Block> sums(messages.at(0).size() / sizeof(Block));
    std::ranges::copy(messages[0], writable_bytes_of(sums).begin());
    EXPECT_EQ(sums.size(), (kBatches + 1) * kTreesPerBatch * kLpnSets[0].depth);  // one for masks
    std::set<uint64_t> nodes;
    for (size_t batch = 0; batch < kBatches; ++batch) {
      const auto pads = FerretAudit::seed(ferret).sent(batch).levels;
      for (size_t tree = 0; tree < kTreesPerBatch; ++tree)
        nodes.insert((sums.at(batch * pads.size() + tree) ^ pads[tree]).high);
    }
    return nodes;
  });
  std::set<uint64_t> all = server;
  all.insert(client.begin(), client.end());
  all.erase(0);
  EXPECT_EQ(all.size(), 2 * kBatches * kTreesPerBatch);
}

TEST(Ferret, StaysCorrelatedWithAPartyThatKeepsItsLeaves) {
  const auto [server, client] = support::run_two_parties([&](net::Channel& channel, Party party) {
    Ferret binary(Peer(channel, party), 0);
    if (party == Party::client) FerretAudit::keep_leaves(binary);
    Ferret ferret(&binary);
    if (party == Party::client) FerretAudit::keep_leaves(ferret);
    Correlations made(40 * ferret.batch_size());
    ferret.generate(40, [&](size_t position, std::span<Block> sent, std::span<Block> received) {
      std::ranges::copy(sent, &made.sent[position]);
      std::ranges::copy(received, &made.received[position]);
    });
    return std::pair(made, ferret.delta());
  });
  for (const auto& [sender, receiver] : {std::tie(server, client), std::tie(client, server)}) {
    for (size_t i = 0; i < sender.first.sent.size(); ++i) {
      const Block& received = receiver.first.received[i];
      ASSERT_EQ(received, sender.first.sent[i] ^ times(choice_of(received), sender.second));
    }
  }
}

TEST(Ferret, HidesNoiseThatIsUniformAndNeverZeroUnderTheSeedsChoices) {
  const LpnParameters& set = kLpnSets[0];
  const size_t trees = LpnSeed::kInstances * set.trees;
  support::run_two_parties([&](net::Channel& channel, Party party) {
    std::array<double, 4> told{};
    support::AlteringChannel watched(channel, [&](size_t number, ByteSpan content) {
      if (number != (party == Party::client ? 2 : 1)) return;
      for (size_t i = 0; i < 4 * content.size(); ++i) ++told[content[i / 4] >> i % 4 * 2 & 3];
    });
    crypto::Random random;
    const auto blocks = random.values<Block>(LpnSeed::size(Field::gf4, set));
    LpnSeed seed(Field::gf4);
    seed.resize(set);
    seed.store(0, blocks, blocks);
    seed.pick_noise(Peer(watched, party), block_with(1), random);

    std::array<double, 4> values{};
    std::vector<double> turns(set.depth);
    for (size_t tree = 0; tree < trees; ++tree) {
      const Noise noise = seed.noise(tree / kTreesPerBatch);
      ++values[noise.values[tree % kTreesPerBatch]];
      for (size_t level = 0; level < set.depth; ++level)
        turns[level] += noise.places[tree % kTreesPerBatch] / kTreesPerBatch >> level & 1;
    }
    const auto expect_part = [](double count, size_t all, size_t parts) {
      EXPECT_NEAR(count, 1.0 * all / parts, 4 * std::sqrt(all));
    };
    EXPECT_EQ(values[0], 0);
    for (const Choice value : {1, 2, 3}) expect_part(values[value], trees, 3);
    for (const double count : turns) expect_part(count, trees, 2);
    for (const double count : told) expect_part(count, trees * (set.depth + 1), 4);
    return 0;
  });
}

TEST(Ferret, HidesTheNoiseOfEachCheckUnderMasksOfItsOwn) {
  // With equal noise at one place, its sum cancels and the challenge shows the masks' choices.
  const auto masks = crypto::Random(Block{1, 2}).values<Block>(NoiseCheck::kMasks);
  const auto heard = support::run_two_parties([&](net::Channel& channel, Party party) {
                       const Peer peer(channel, party);
                       std::array<std::array<Block, 3>, 2> challenges{};
                       for (auto& challenge : challenges) {
                         if (party == Party::client) {
                           challenge = peer.hear<std::array<Block, 3>>();
                         } else {
                           const std::vector<Noise> noise{{{}, {3, 3, 3, 3}}};
                           const NoiseCheck check(peer, {}, masks, noise, 512);
                         }
                       }
                       return challenges;
                     }).second;
  EXPECT_NE(heard[0][0], heard[1][0]);
  for (size_t j = 0; j < masks.size(); ++j)
    EXPECT_EQ(heard[0][1].bit(j) + 2 * heard[0][2].bit(j), choice_of(masks[j]));
}

TEST(Extension, HidesTheClientsChoicesUnderRowsThatItDrops) {
  constexpr size_t kCount = 256;
  Block challenge{};
  Block answer{};
  const auto outputs = support::run_two_parties([&](net::Channel& channel, Party party) {
    support::AlteringChannel watched(channel, [&](size_t number, ByteSpan content) {
      Block& target = party == Party::server ? challenge : answer;
      if (party == Party::server ? content.size() == sizeof(Block)
                                 : number == support::kColumnProof)
        std::copy_n(content.begin(), sizeof(Block), writable_bytes_of_value(target).begin());
    });
    return extend(Peer(watched, party), {1, 1}, kCount);
  });
  const Block* received = outputs.second.received.data();
  const std::vector<Block> choices = {{low_bits(received), low_bits(received + 64)},
                                      {low_bits(received + 128), low_bits(received + 192)}};
  const Block mask =
      answer ^ crypto::inner_product(crypto::Random(challenge).values<Block>(2), choices);
  EXPECT_NE(mask, Block{});
  EXPECT_EQ(std::ranges::count(choices, mask), 0);
}

TEST(SeedTrees, ShareNoKeyOrCounterAcrossPlacesOrConnections) {
  // The same keys, message and offset everywhere: only the salts tell the seeds apart.
  BaseOts base;
  base.chosen.resize(128, Block{});
  std::set<uint64_t> words;
  for (const uint64_t salt : {1, 2}) {
    const SeedTrees trees({salt, 0}, base, TreeMessage{}, Block{});
    for (size_t i = 0; i < kDigits * kSeedsPerDigit; ++i) {
      const crypto::SecretSeed& seed = trees.seed(i / kSeedsPerDigit, i % kSeedsPerDigit);
      words.insert({seed.key.low, seed.start});
    }
  }
  EXPECT_EQ(words.size(), 4 * kDigits * kSeedsPerDigit);
}

}  // namespace
}  // namespace falcon::ot
