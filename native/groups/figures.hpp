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

// Moves the first of each different word to the front, and returns how many those are. Once they
// are `enough` it stops, and returns the number of all the words, which have then lost none.
inline size_t drop_repeats(std::span<u64> words, size_t enough, std::vector<u64>& scratch) {
  // Both are secret, so no choice of keys crowds the slots or passes for an empty one.
  const u64 scatter = splitmix(kSecretSeed, 0) | 1, empty = kSecretSeed;
  const int bits = std::bit_width(3 * std::min(words.size(), enough) + 1);
  scratch.assign(size_t(1) << bits, empty);
  u64* const slots = scratch.data();
  size_t kept = 0;
  for (const u64 word : words) {
    size_t slot = word * scatter >> (64 - bits);
    while (std::min(slots[slot] ^ empty, slots[slot] ^ word)) [[unlikely]]
      slot = (slot + 1) & (scratch.size() - 1);
    words[kept] = word, kept += std::exchange(slots[slot], word) != word;
    if (kept == enough) return words.size();
  }
  return kept;
}

}  // namespace onepass
