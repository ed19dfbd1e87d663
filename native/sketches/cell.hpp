// The one-sparse cell: a count, a check and a key's limbs. src/onepass/recovery/cells.py states it.
#pragma once

#include <utility>

#include "../keys/hash.hpp"

namespace onepass::cell {

// The largest prime of 64 bits, so that no 64-bit count is a multiple of it.
constexpr u64 kGap = 59, kPrime = -kGap;

constexpr size_t kCount = 0, kCheck = 1, kLimbs = 2;

INLINE inline u64 negative(u64 a) { return a ? kPrime - a : 0; }

INLINE inline u64 plus(u64 a, u64 b) {
  const u64 room = kPrime - b;
  return a - room + (kPrime & -u64(a < room));
}

INLINE inline u64 times(u64 a, u64 b) {
  u128 x = u128(a) * b;  // 2^64 is kGap, so the high word folds into the low one
  x = (x >> 64) * kGap + u64(x);
  x = (x >> 64) * kGap + u64(x);
  return x >= kPrime ? x - kPrime : x;
}

INLINE inline u64 residue(i64 count) { return count < 0 ? kPrime + count : count; }

INLINE inline u64 scaled(u64 a, i64 count) {
  return count == 1 ? a : count == -1 ? negative(a) : times(a, residue(count));
}

// By Euclid's algorithm, which is quick for the small counts that are usual. `count` is not 0.
inline u64 inverse(i64 count) {
  u64 a = kPrime, b = residue(count), x = 0, y = 1;
  while (b > 1) {
    x = std::exchange(y, plus(x, negative(times(a / b, y))));
    a = std::exchange(b, a % b);
  }
  return y;
}

// What a key adds to the check word, and the hash that places it in a row.
INLINE inline u64 check_of(u64 fingerprint) { return splitmix(fingerprint, 0) >> 1; }
INLINE inline u64 row_hash(u64 fingerprint, size_t row) { return splitmix(fingerprint, row + 1); }

// Level l has probability 2^-(l + 1), and the last takes the rest. There are 1 to 64 levels.
INLINE inline size_t level_of(u64 hash, size_t levels) {
  hash |= u64(1) << (levels - 1);
  return 63 - __builtin_clzll(hash & -hash);  // vectors can count only leading zeros
}

// Adds the first `words` words of `term`. Returns whether the count left the 64-bit range.
INLINE inline bool add(u64* cell, const u64* term, size_t words) {
  i64 count;
  const bool wrapped = __builtin_add_overflow(i64(cell[kCount]), i64(term[kCount]), &count);
  cell[kCount] = count;
  for (size_t i = kCheck; i < words; ++i) cell[i] = plus(cell[i], term[i]);
  return wrapped | (count == INT64_MIN);
}

INLINE inline void negate(u64* cell, size_t words) {
  cell[kCount] = -cell[kCount];
  for (size_t i = kCheck; i < words; ++i) cell[i] = negative(cell[i]);
}

// Whether the cell holds just the key with this fingerprint.
INLINE inline bool holds(const u64* cell, u64 fingerprint) {
  return cell[kCheck] == scaled(check_of(fingerprint), cell[kCount]);
}

}  // namespace onepass::cell
