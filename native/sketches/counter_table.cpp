// Rows of counters, each with its own hash: Count-Min, CountSketch and AMS. Sums wrap here; Python
// sees to it that they cannot.
#include <nanobind/stl/optional.h>

#include "row.hpp"

#if defined(__x86_64__)
#include <wmmintrin.h>
#endif

namespace onepass {
namespace {

using Weights = std::optional<In<i64>>;

enum class Signs { none, pairwise, fourwise };

// Four-wise independent signs are parities of x and x^3 in the field GF(2)[t] / (t^60 + t + 1).
constexpr u64 kField = (u64(1) << 60) - 1;

INLINE inline u64 reduce(u128 product) {
  const u64 high = product >> 60;
  return (u64(product) & kField) ^ high ^ high << 1;
}

// The carry-less product, from ordinary ones. Factors that keep only every fourth bit have at most
// 15, so a carry never reaches the next bit that matters.
INLINE inline u128 times(u64 x, u64 y) {
  constexpr u64 comb = 0x1111111111111111;
  u128 product = 0;
  for (int k = 0; k < 4; ++k) {
    u128 sum = 0;
    for (int i = 0; i < 4; ++i) sum ^= u128(x & comb << i) * (y & comb << ((k - i) & 3));
    product |= sum & (u128(comb) << 64 | comb) << k;
  }
  return product;
}

#if defined(__x86_64__)
AVX2 inline u128 times_in_hardware(u64 x, u64 y) {
  return std::bit_cast<u128>(_mm_clmulepi64_si128(_mm_cvtsi64_si128(x), _mm_cvtsi64_si128(y), 0));
}

AVX2 void cube_in_hardware(const u64* prints, size_t count, u64* cubes) {
  for (size_t i = 0; i < count; ++i) {
    const u64 x = prints[i] & kField;
    cubes[i] = reduce(times_in_hardware(x, reduce(times_in_hardware(x, x))));
  }
}
#endif

void cube(const u64* prints, size_t count, u64* cubes) {
#if defined(__x86_64__)
  if (cpu != Cpu::baseline) return cube_in_hardware(prints, count, cubes);
#endif
  for (size_t i = 0; i < count; ++i) {
    const u64 x = prints[i] & kField;
    cubes[i] = reduce(times(x, reduce(times(x, x))));
  }
}

void flip_signs(u64 seed, size_t row, const u64* prints, const u64* cubes, size_t count,
                u32* __restrict places) {
  const u64 p = splitmix(seed, 5 * row + 5), q = splitmix(seed, 5 * row + 6);
  tuned([=]() INLINE {
    for (size_t i = 0; i < count; ++i) {
      const u64 word = (p & (prints[i] | ~kField)) ^ (q & cubes[i]);
      u32 bits = word ^ word >> 32;
      bits ^= bits >> 16, bits ^= bits >> 8, bits ^= bits >> 4, bits ^= bits >> 2;
      places[i] ^= (bits ^ bits >> 1) & 1;
    }
  });
}

template <class Cell>
struct Table {
  Cell* cells;
  size_t depth, width;
  u64 seed;
  bool has_signs;  // then a place is twice the column, plus 1 for minus

  template <class Array>
  Table(Array array, u64 seed, bool has_signs)
      : cells(array.data()),
        depth(array.shape(0)),
        width(array.shape(1)),
        seed(seed),
        has_signs(has_signs) {
    require_shape(depth, width);
  }

  // Finds a block's places in one row, and returns that row.
  Cell* visit(size_t row, const u64* prints, size_t count, u32* places) const {
    Cell* line = cells + row * width;
    locate(seed, row, width << has_signs, prints, count, places);
    if (depth * width > 1 << 18) {  // 2 MB: past the private caches
      for (size_t i = 0; i < count; ++i) __builtin_prefetch(line + (places[i] >> has_signs), 0, 2);
    }
    return line;
  }
};

INLINE inline i64 with_sign(i64 value, u32 place) {
  const u64 minus = -u64(place & 1);
  return (value ^ minus) - minus;
}

INLINE inline i64 bump(i64& cell, i64 amount) { return cell = u64(cell) + amount; }

const i64* one_for_each(const Weights& weights, const Keys& keys) {
  require(!weights || weights->size() == keys.size, "one weight for each key");
  return weights ? weights->data() : nullptr;
}

// Returns whether a weight left a cell with no sign below zero, if only for a moment.
bool update(State<i64, 2> cells, u64 seed, int kind, const Keys& keys, Weights weighted) {
  const Signs signs = Signs(kind);
  const Table<i64> table(cells, seed, signs != Signs::none);
  const i64* all_weights = one_for_each(weighted, keys);
  Released release;
  i64 touched = 0;
  for_each_block(keys, seed, [&](const u64* prints, size_t start, size_t count) {
    alignas(64) u32 places[kBlock];
    alignas(64) u64 cubes[kBlock];
    const i64* weights = all_weights ? all_weights + start : nullptr;
    if (signs == Signs::fourwise) cube(prints, count, cubes);
    for (size_t row = 0; row < table.depth; ++row) {
      i64* __restrict line = table.visit(row, prints, count, places);
      if (signs == Signs::fourwise) flip_signs(seed, row, prints, cubes, count, places);
      if (table.has_signs) {
        for (size_t i = 0; i < count; ++i)
          bump(line[places[i] / 2], with_sign(weights ? weights[i] : 1, places[i]));
      } else if (weights) {
        for (size_t i = 0; i < count; ++i) touched |= bump(line[places[i]], weights[i]);
      } else {
#pragma GCC unroll 4
        for (size_t i = 0; i < count; ++i) bump(line[places[i]], 1);
      }
    }
  });
  return touched < 0;
}

// Updates a table with no signs, and returns each key's least cell just after its own update.
Out<i64> update_and_read(State<i64, 2> cells, u64 seed, const Keys& keys, Weights weighted) {
  const Table<i64> table(cells, seed, false);
  const i64* weights = one_for_each(weighted, keys);
  auto out = new_array<i64>(keys.size);
  Released release;
  for_each_block(keys, seed, [&](const u64* prints, size_t start, size_t count) {
    alignas(64) u32 places[kBlock];
    i64* __restrict least = out.data() + start;
    std::fill_n(least, count, INT64_MAX);
    for (size_t row = 0; row < table.depth; ++row) {
      i64* line = table.visit(row, prints, count, places);
      for (size_t i = 0; i < count; ++i)
        least[i] = std::min(least[i], bump(line[places[i]], weights ? weights[start + i] : 1));
    }
  });
  return out;
}

// Raises each key's cells only as far as its least one would go.
void update_conservatively(State<i64, 2> cells, u64 seed, const Keys& keys, Weights weighted) {
  const Table<i64> table(cells, seed, false);
  const i64* weights = one_for_each(weighted, keys);
  Released release;
  std::vector<u32> places(table.depth * std::min(keys.size, kBlock));
  for_each_block(keys, seed, [&, table](const u64* prints, size_t start, size_t count) {
    for (size_t row = 0; row < table.depth; ++row)
      table.visit(row, prints, count, &places[row * count]);
    for (size_t i = 0; i < count; ++i) {
      const auto cell = [&](size_t row) -> i64& {
        return table.cells[row * table.width + places[row * count + i]];
      };
      i64 least = INT64_MAX;
      for (size_t row = 0; row < table.depth; ++row) least = std::min(least, cell(row));
      bump(least, weights ? weights[start + i] : 1);
      for (size_t row = 0; row < table.depth; ++row) cell(row) = std::max(cell(row), least);
    }
  });
}

// Each key's least cell, or its median one. Of two middle cells the median is the nearer to zero,
// or zero if that lies between, so that negating the table negates every answer.
Out<i64> read(In<i64, 2> cells, u64 seed, bool has_signs, const Keys& keys, bool median) {
  const Table<const i64> table(cells, seed, has_signs);
  const size_t depth = table.depth, low = median ? (depth - 1) / 2 : 0, high = median * depth / 2;
  auto out = new_array<i64>(keys.size);
  Released release;
  std::vector<i64> found(depth * std::min(keys.size, kBlock));
  for_each_block(keys, seed, [&](const u64* prints, size_t start, size_t count) {
    alignas(64) u32 places[kBlock];
    for (size_t row = 0; row < depth; ++row) {
      const i64* line = table.visit(row, prints, count, places);
      for (size_t i = 0; i < count; ++i)
        found[row * count + i] = with_sign(line[places[i] >> has_signs], places[i] & has_signs);
    }
    tuned([=, values = found.data(), to = out.data() + start]() INLINE {
      // A selection sort of all the block's keys at once, as far as the rank that is wanted.
      for (size_t rank = 0; rank <= high; ++rank) {
        for (size_t row = rank + 1; row < depth; ++row) {
          i64 *a = values + rank * count, *b = values + row * count;
          for (size_t i = 0; i < count; ++i) {
            const i64 x = a[i], y = b[i];
            a[i] = std::min(x, y), b[i] = std::max(x, y);
          }
        }
      }
      for (size_t i = 0; i < count; ++i)
        to[i] = std::clamp<i64>(0, values[low * count + i], values[high * count + i]);
    });
  });
  return out;
}

const Kernels kernels([](nb::module_& m) {
  const auto cells = "cells"_a.noconvert();
  const auto weights = "weights"_a.none();
  m.def("table_update", update, cells, "seed"_a, "signs"_a, "keys"_a, weights);
  m.def("table_update_and_read", update_and_read, cells, "seed"_a, "keys"_a, weights);
  m.def("table_update_conservatively", update_conservatively, cells, "seed"_a, "keys"_a, weights);
  m.def("table_read", read);
});

}  // namespace
}  // namespace onepass
