// Counts floats by bin as they come. src/onepass/quantiles/bins.py defines the bins.
#pragma once

#include <cmath>
#include <utility>

#include "../bind.hpp"
#include "../keys/hash.hpp"
#include "../keys/secret.hpp"

namespace onepass {

constexpr u64 kMagnitude = ~u64(0) >> 1;

// From a float's bits to an integer that sorts as the float does, and back.
INLINE inline i64 ordered(i64 bits) { return bits ^ (bits >> 63 & kMagnitude); }

INLINE inline i64 code_of(double value) { return ordered(std::bit_cast<i64>(value)); }
INLINE inline double value_of(i64 code) { return std::bit_cast<double>(ordered(code)) + 0.0; }

// The edge of a value's bin. A subnormal value is first scaled up, so that it keeps as many bits.
INLINE inline u64 edge_of(double value, u64 kept_bits) {
  const bool tiny = std::fabs(value) < 0x1p-1022;
  const u64 scaled = std::bit_cast<u64>(value * (tiny ? 0x1p64 : 1));
  const double edge = std::bit_cast<double>(scaled & kept_bits) * (tiny ? 0x1p-64 : 1);
  return std::bit_cast<u64>(edge + 0.0);  // -0.0 becomes 0.0
}

INLINE inline u32 hash_edge(u64 edge, u64 secret) {
  const u64 x = (edge ^ edge >> 32 ^ secret) * kGolden;
  return (x ^ x >> 32) * kGolden >> 32;
}

// Bins `first` to `first + width` of each sign, by magnitude, are counted in a plain array, the
// window. Any other bin is counted in a hash table, under the bits of its edge.
template <class Count>
struct BinCounter {
  static constexpr u64 kFree = ~kMagnitude;  // -0.0, which is never an edge

  struct Cell {
    u64 edge = kFree;
    Count count = 0;
  };

  u32 shift, width;
  u64 first;
  std::vector<Count> window;  // and one more place, where the values outside it land
  std::vector<Cell> cells = std::vector<Cell>(8);
  size_t used = 0;
  i64 least = INT64_MAX, most = INT64_MIN;
  bool whole = true;

  BinCounter(u32 shift, u64 first, u32 width, bool two_sided)
      : shift(shift), width(width), first(first), window((size_t(width) << two_sided) + 1) {}

  size_t nbytes() const { return 8 * window.size() + 16 * cells.size(); }

  // Returns how many values it took: it stops early once the hash table holds over `limit` bins.
  size_t update(const double* values, const Count* weights, size_t size, size_t limit) {
    size_t done = 0;
    for (size_t n; done < size && used <= limit; done += n) {
      n = std::min(kBlock, size - done);
      count_block(values + done, weights ? weights + done : nullptr, n);
    }
    return done;
  }

  void count_block(const double* values, const Count* weights, size_t n) {
    alignas(64) u32 places[kBlock];
    const u32 outside = window.size() - 1;
    place(values, n, outside, places);
    if (!width) return count_outside(values, weights, n);
    Count* counts = window.data();
    counts[outside] = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < n; ++i) {
      if (i % 8 == 0) __builtin_prefetch(values + i + kBlock, 0, 2);  // while the bus is idle
      counts[places[i]] += weights ? weights[i] : 1;
    }
    if (!counts[outside]) return;
    double rest[kBlock];
    Count rest_weights[kBlock];
    size_t left = 0;
    for (size_t i = 0; i < n; left += places[i++] == outside) {
      rest[left] = values[i];
      if (weights) rest_weights[left] = weights[i];
    }
    count_outside(rest, weights ? rest_weights : nullptr, left);
  }

  INLINE static u64 place_of(i64 bits, u64 shift, u64 first, u64 width, u64 outside) {
    const u64 offset = ((bits & kMagnitude) >> shift) - first;
    return offset < width ? std::min(offset + (bits >> 63 & width), outside) : outside;
  }

  u64 place_of(i64 bits) const { return place_of(bits, shift, first, width, window.size() - 1); }

  // Finds each value's place in the window, and keeps `least`, `most` and `whole`.
  void place(const double* values, size_t n, u64 outside, u32* __restrict places) {
    tuned([=, this]() INLINE {
      const u64 by = shift, start = first, side = width;
      i64 low = least, high = most, fractions = 0;
      for (size_t i = 0; i < n; ++i) {
        const i64 bits = std::bit_cast<i64>(values[i]);
        low = std::min(low, ordered(bits)), high = std::max(high, ordered(bits));
        places[i] = place_of(bits, by, start, side, outside);
      }
      for (size_t i = 0; i < (whole ? n : 0); ++i) {
        const double size = std::min(std::fabs(values[i]), 0x1p52);
        fractions |= std::bit_cast<i64>(size + 0x1p52 - 0x1p52) ^ std::bit_cast<i64>(size);
      }
      least = low, most = high, whole = whole && !fractions;
    });
  }

  void count_outside(const double* values, const Count* weights, size_t n) {
    alignas(64) u64 edges[kBlock];
    alignas(64) u32 hashes[kBlock];
    tuned([&, values, n, kept_bits = ~u64(0) << shift, secret = kSecretSeed]() INLINE {
      for (size_t i = 0; i < n; ++i) {
        edges[i] = edge_of(values[i], kept_bits), hashes[i] = hash_edge(edges[i], secret);
      }
    });
    Cell* table = cells.data();
    for (size_t i = 0, mask = cells.size() - 1; i < n; ++i) {
      Cell* cell = table + (hashes[i] & mask);
      if (cell->edge != edges[i]) [[unlikely]] {
        cell = &find(edges[i], hashes[i]);
        if (cell->edge == kFree) cell = &insert(edges[i], hashes[i]);
        table = cells.data(), mask = cells.size() - 1;
      }
      cell->count += weights ? weights[i] : 1;
    }
  }

  // The cell of this edge, or the free one where it belongs.
  INLINE Cell& find(u64 edge, size_t hash) {
    for (const size_t mask = cells.size() - 1;; ++hash) {
      Cell& cell = cells[hash & mask];
      if (cell.edge == edge || cell.edge == kFree) return cell;
    }
  }

  Cell& insert(u64 edge, u32 hash) {
    // A collision costs a mispredicted branch, so a table that fits the cache is kept sparser.
    if (++used * (cells.size() <= 1 << 13 ? 6 : 2) > cells.size()) {
      for (const Cell& old : std::exchange(cells, std::vector<Cell>(2 * cells.size()))) {
        if (old.edge != kFree) find(old.edge, hash_edge(old.edge, kSecretSeed)) = old;
      }
    }
    return find(edge, hash) = {edge, 0};
  }
};

}  // namespace onepass
