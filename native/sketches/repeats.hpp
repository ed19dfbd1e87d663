// Skipping repeats, for the sketches that they do not change.
#pragma once

#include <span>

#include "../keys/keys.hpp"
#include "../keys/secret.hpp"

namespace onepass {

// Moves the hashes that pass `test` to the front, with no branch to mispredict.
template <class Test>
INLINE inline size_t keep(u64* hashes, size_t count, Test test) {
  size_t kept = 0;
#pragma GCC unroll 4
  for (size_t i = 0; i < count; ++i) {
    const u64 hash = hashes[kept] = hashes[i];
    kept += test(hash);
  }
  return kept;
}

// Moves one of each different word to the front, and returns how many those are.
//
// Each word tries one slot, so there is no branch to mispredict. Those that find another word there
// are set aside for another round. The seed is secret, so no choice of keys can make that long.
inline size_t drop_repeats(std::span<u64> words, std::vector<u64>& scratch) {
  const u64 empty = kSecretSeed;
  size_t kept = 0;
  for (size_t left = words.size(), round = 0; left; ++round) {
    const u64 scatter = splitmix(kSecretSeed, round) | 1;
    const int bits = std::bit_width(2 * left);
    scratch.resize(std::max(scratch.size(), (size_t(1) << bits) + left));
    u64 *const slots = scratch.data(), *const aside = slots + (size_t(1) << bits);
    std::fill(slots, aside, empty);
    size_t count = 0;
    for (const u64 word : words.subspan(kept, left)) {
      u64& slot = slots[word * scatter >> (64 - bits)];
      const u64 is_new = slot == empty, held = slot ^= (empty ^ word) & -is_new;
      words[kept] = aside[count] = word;
      kept += is_new, count += held != word;
    }
    std::copy_n(aside, left = count, words.begin() + kept);
  }
  return kept;
}

// Up to about this many different integers, remembering them is quicker than hashing them again.
constexpr size_t kFewKeys = 8192;

// The integers that came last. It may forget any of them, so no choice of keys can slow it much.
class RecentWords {
 public:
  RecentWords() { slots_[slot(0)] = 1; }  // which has another slot, as 0 has for all the rest

  // Writes those of some words that it does not remember, and returns their number.
  size_t sift(const i64* words, size_t count, u64* out) {
    return tuned([=, slots = slots_.data()]() INLINE {
      size_t kept = 0;
#pragma GCC unroll 8
      for (size_t i = 0; i < count; ++i) {
        const u64 word = out[kept] = words[i];
        kept += slots[slot(word)] != word;
      }
      for (size_t i = 0; i < kept; ++i) slots[slot(out[i])] = out[i];
      return kept;
    });
  }

 private:
  static constexpr int kBits = std::countr_zero(4 * kFewKeys);
  INLINE static size_t slot(u64 word) { return word * kGolden >> (64 - kBits); }
  std::vector<u64> slots_ = std::vector<u64>(1 << kBits);
};

// Calls `consume(fingerprints, count, keys to come)` for blocks that hold every key at least once.
// It may write over them. `few` says that there are likely to be under kFewKeys different keys.
template <class Consume>
void for_each_different(const Keys& keys, u64 seed, bool few, Consume consume) {
  const auto take = [&](const Keys& some) {
    for_each_block(some, seed, [&](u64* hashes, size_t start, size_t count) {
      consume(hashes, count, some.size - start);
    });
  };
  if (keys.repeats()) return take(keys.values_used());
  const i64* const words = keys.integers();
  if (!few || !words || keys.rows || keys.size < 2 * kFewKeys) return take(keys);
  RecentWords recent;
  alignas(64) u64 block[kBlock];
  for (size_t start = 0; start < keys.size; start += kBlock) {
    const size_t count = recent.sift(words + start, std::min(kBlock, keys.size - start), block);
    tuned([&block, count, mix = Mixer(seed)]() INLINE {
      for (size_t i = 0; i < count; ++i) block[i] = mix(block[i]);
    });
    consume(+block, count, size_t(0));
  }
}

}  // namespace onepass
