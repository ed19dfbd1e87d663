// The compactions of a KLL sketch.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include <algorithm>

#include "../bind.hpp"
#include "../keys/hash.hpp"

namespace onepass {
namespace {

// Values are held as integers in the same order, which can be merged without a branch.
using Level = std::vector<i64>;
INLINE inline i64 flip(i64 bits) { return bits ^ (bits >> 63 & INT64_MAX); }
INLINE inline i64 ordered(double value) { return flip(std::bit_cast<i64>(value + 0.0)); }

struct Compactors {
  std::vector<size_t> widths;  // the capacity of a level, by its depth below the top
  u64 coins;
  std::vector<Level> levels = {};
  std::vector<u64> compactions = std::vector<u64>(64);
  i64 room = 0;
  Level run = {}, merged = {};

  // Merges `run`, which is sorted, into level h.
  void insert(size_t h) {
    require(h < 64, "too many levels");
    for (; levels.size() <= h; levels.emplace_back()) room += widths[levels.size()];
    merged.resize(levels[h].size() + run.size());
    auto a = levels[h].begin(), b = run.begin(), out = merged.begin();
    while (a < levels[h].end() && b < run.end()) {
      const bool second = *b < *a;
      *out++ = std::min(*a, *b), a += !second, b += second;
    }
    std::copy(b, run.end(), std::copy(a, levels[h].end(), out));
    levels[h].swap(merged), room -= run.size();
  }

  // While the sketch is over its capacity, halves the lowest level that is at its own.
  void compact() {
    while (room < 0) {
      size_t h = 0;
      while (levels[h].size() < widths[levels.size() - 1 - h]) ++h;
      Level& level = levels[h];
      // An item is mixed into the coin, so that sketches with one seed do not err together.
      const size_t odd = level.size() % 2, first = odd + (splitmix(coins + level[0], 0) >> 63);
      coins += kGolden, ++compactions[h];
      run.resize(level.size() / 2);
      for (size_t i = 0; i < run.size(); ++i) run[i] = level[first + 2 * i];
      level.resize(odd), room += 2 * run.size();
      insert(h + 1);
    }
  }
};

auto kll_update(std::vector<In<double>> stored, std::vector<size_t> widths, In<double, 2> blocks,
                std::optional<In<i64, 2>> weights, u64 coins) {
  require(widths.size() == 64 && std::ranges::min(widths) >= 2, "64 widths of at least 2");
  require(!weights || weights->size() == blocks.size(), "one weight for each value");
  Compactors sketch{std::move(widths), coins};
  {
    Released released;
    const auto take = [&](const double* values, size_t size) {
      sketch.run.resize(size);
      std::transform(values, values + size, sketch.run.begin(),
                     [](double x) { return ordered(x); });
    };
    for (size_t h = 0; h < stored.size(); ++h)
      take(stored[h].data(), stored[h].size()), sketch.insert(h);
    sketch.compact();
    for (size_t start = 0, size = blocks.shape(1); start < blocks.size(); start += size) {
      if (!weights) take(blocks.data() + start, size), sketch.insert(0);
      // An item of level h stands for 2^h, so a weight is one item for each of its binary digits.
      const i64* scale = weights ? weights->data() + start : nullptr;
      const size_t digits = scale ? std::bit_width(u64(*std::max_element(scale, scale + size))) : 0;
      for (size_t h = 0; h < digits; ++h) {
        sketch.run.clear();
        for (size_t i = 0; i < size; ++i)
          if (scale[i] >> h & 1) sketch.run.push_back(ordered(blocks.data()[start + i]));
        sketch.insert(h);
      }
      sketch.compact();
    }
  }
  std::vector<Out<double>> levels;
  for (const Level& level : sketch.levels) {
    double* out = levels.emplace_back(new_array<double>(level.size())).data();
    for (const i64 item : level) *out++ = std::bit_cast<double>(flip(item));
  }
  return std::pair(std::move(levels), std::move(sketch.compactions));
}

const Kernels kernels([](nb::module_& m) {
  m.def("kll_update", kll_update, "levels"_a, "widths"_a, "blocks"_a, "weights"_a.none(),
        "coins"_a);
});

}  // namespace
}  // namespace onepass
