// Helpers for the answers of all groups at once.
#pragma once

#include <variant>

#include "../keys/hash.hpp"
#include "../keys/secret.hpp"
#include "queues.hpp"

namespace onepass {

// A column of counts: int64, or float64 if any of them is a float.
class Counts {
 public:
  void push(i64 count) { real_.empty() ? whole_.push_back(count) : real_.push_back(count); }

  void push(double count) {
    if (real_.empty()) real_.assign(whole_.begin(), whole_.end()), whole_ = {};
    real_.push_back(count);
  }

  nb::object array() && {
    return real_.empty() ? nb::cast(to_array(std::move(whole_)))
                         : nb::cast(to_array(std::move(real_)));
  }

 private:
  std::vector<i64> whole_;
  std::vector<double> real_;
};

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

}  // namespace onepass
