// The compactions of a KLL sketch. Their sorts and merges are too short for a branch predictor to
// learn, so they have no branch that depends on the values.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>

#include "bind.hpp"
#include "hash.hpp"

namespace onepass {
namespace {

// Values are held as integers in the same order, which are quicker to choose between.
using Level = std::vector<i64>;
INLINE inline i64 flip(i64 bits) { return bits ^ (bits >> 63 & INT64_MAX); }
INLINE inline i64 ordered(double value) { return flip(std::bit_cast<i64>(value + 0.0)); }

INLINE inline void merge(const i64* a, const i64* a_end, const i64* b, const i64* b_end, i64* out) {
  while (a < a_end && b < b_end) {
    const bool second = *b < *a;
    *out++ = std::min(*a, *b), a += !second, b += second;
  }
  std::copy(b, b_end, std::copy(a, a_end, out));
}

// Eights by compare and swap, and then merges of those.
void sort(Level& items, Level& spare) {
  const size_t size = items.size();
  items.resize((size + 7) / 8 * 8, INT64_MAX);
  for (i64* run = items.data(); run < items.data() + size; run += 8) {
#pragma GCC unroll 32
    for (size_t step = 0; step < 32; ++step) {
      const size_t i = step % 4 * 2 + step / 4 % 2;
      if (i == 7) continue;
      const i64 swap = (run[i] ^ run[i + 1]) & -i64(run[i + 1] < run[i]);
      run[i] ^= swap, run[i + 1] ^= swap;
    }
  }
  items.resize(size), spare.resize(size);
  for (size_t run = 8; run < size; run *= 2, items.swap(spare)) {
    const auto at = [&](size_t i) { return items.data() + std::min(i, size); };
    for (size_t i = 0; i < size; i += 2 * run)
      merge(at(i), at(i + run), at(i + run), at(i + 2 * run), spare.data() + i);
  }
}

struct Compactors {
  std::vector<Level> levels;   // all sorted, but for the first
  std::vector<size_t> widths;  // the capacity of a level, by its depth below the top
  u64 coins;
  std::vector<u64> compactions = std::vector<u64>(64);
  u64 draws = 0;
  i64 room = 0;
  Level half = {}, spare = {};

  void grow(size_t height) {
    require(height <= 64, "too many levels");
    for (; levels.size() < height; levels.emplace_back()) room += widths[levels.size()];
  }

  // Halves the lowest level that is at its capacity. If `room <= 0` there is one.
  void compact() {
    size_t h = 0;
    while (levels[h].size() < widths[levels.size() - 1 - h]) ++h;
    grow(h + 2);
    Level &level = levels[h], &above = levels[h + 1];
    if (h == 0) sort(level, spare);
    // An item is mixed into the coin, so that sketches with one seed do not err together.
    const size_t odd = level.size() % 2, first = odd + (splitmix(coins + level[0], draws++) >> 63);
    half.resize(level.size() / 2);
    for (size_t i = 0; i < half.size(); ++i) half[i] = level[first + 2 * i];
    level.resize(odd), spare.resize(above.size() + half.size());
    merge(above.data(), above.data() + above.size(), half.data(), half.data() + half.size(),
          spare.data());
    above.assign(spare.begin(), spare.end());
    room += half.size(), ++compactions[h];
  }

  INLINE void insert(i64 item, size_t h) {
    if (h >= levels.size()) grow(h + 1);
    while (room <= 0) compact();
    --room;
    if (h == 0) return levels[0].push_back(item);
    levels[h].insert(std::upper_bound(levels[h].begin(), levels[h].end(), item), item);
  }
};

auto kll_update(std::vector<In<double>> stored, std::vector<size_t> widths, In<double> values,
                std::optional<In<i64>> weights, u64 coins) {
  require(widths.size() == 64 && std::ranges::min(widths) >= 2, "64 widths of at least 2");
  require(!weights || weights->size() == values.size(), "one weight for each value");
  Compactors sketch{{}, std::move(widths), coins};
  {
    nb::gil_scoped_release released;
    sketch.grow(std::max<size_t>(stored.size(), 1));
    for (size_t h = 0; h < stored.size(); ++h) {
      for (size_t i = 0; i < stored[h].size(); ++i)
        sketch.levels[h].push_back(ordered(stored[h].data()[i])), --sketch.room;
    }
    while (sketch.room < 0) sketch.compact();
    for (size_t i = 0; i < values.size(); ++i) {
      // An item of level h stands for 2^h, so a weight is one item for each of its binary digits.
      for (u64 weight = weights ? weights->data()[i] : 1; weight; weight &= weight - 1)
        sketch.insert(ordered(values.data()[i]), std::countr_zero(weight));
    }
  }
  std::vector<Out<double>> levels;
  for (const Level& level : sketch.levels) {
    double* out = levels.emplace_back(new_array<double>(level.size())).data();
    for (const i64 item : level) *out++ = std::bit_cast<double>(flip(item));
  }
  return std::tuple(std::move(levels), std::move(sketch.compactions));
}

const Kernels kernels([](nb::module_& m) {
  m.def("kll_update", kll_update, "levels"_a, "widths"_a, "values"_a, "weights"_a.none(),
        "coins"_a);
});

}  // namespace
}  // namespace onepass
