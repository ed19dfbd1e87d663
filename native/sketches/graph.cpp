// The sketches of a graph's nodes. Their cells have one limb, the number of an edge.
#include <algorithm>
#include <numeric>

#include "../bind.hpp"
#include "cell.hpp"

namespace onepass {
namespace {

using namespace cell;

constexpr size_t kWords = kLimbs + 1, kMostRounds = 16, kEnds = 32;

struct End {
  u64 edge, weight;
};

// Adds up to kEnds ends to one node's cells, which are (2 * levels, rounds, words).
INLINE inline bool add_ends(u64* node, size_t levels, u32 rounds, const End* ends, size_t count,
                            Mixer mix) {
  u64 fingerprints[kEnds] = {};
  for (size_t i = 0; i < count; ++i) fingerprints[i] = mix(ends[i].edge);
  u32 places[kMostRounds][kEnds];
  for (u32 round = 0; round < rounds; ++round) {
    for (size_t i = 0; i < kEnds; ++i) {
      const u64 hash = row_hash(fingerprints[i], round);
      const u32 cell = 2 * level_of(hash, levels) + (hash >> 63);
      places[round][i] = (cell * rounds + round) * kWords;
    }
  }
  bool overflow = false;
  for (size_t i = 0; i < count; ++i) {
    const auto [edge, weight] = ends[i];
    const u64 term[] = {weight, scaled(check_of(fingerprints[i]), weight), scaled(edge, weight)};
    bool wrapped = true;
    for (u32 round = 0; round < rounds; ++round)
      wrapped &= add(node + places[round][i], term, kWords);
    overflow |= wrapped;
  }
  return overflow;
}

// `cells` is (slots, 2 * levels, rounds, words). Edge i adds its weight to slot `low[i]` and takes
// it from slot `high[i]`. Returns whether some edge wrapped a count in every round.
bool graph_update(State<u64, 4> cells, In<i64> low, In<i64> high, In<i64> edges, In<i64> weights,
                  u64 seed) {
  const size_t slots = cells.shape(0), levels = cells.shape(1) / 2, rounds = cells.shape(2);
  const size_t size = edges.size(), node_words = cells.shape(1) * rounds * kWords;
  require(levels >= 1 && levels <= 64 && rounds <= kMostRounds && cells.shape(3) == kWords,
          "not a table of cells");
  require(low.size() == size && high.size() == size && weights.size() == size, "lengths differ");

  // A counting sort of the ends, so that each node's cells come into the cache once. A node's low
  // ends come before its high ends, which makes the signs of their weights predictable.
  std::vector<size_t> next(slots + 1);
  for (size_t i = 0; i < size; ++i) {
    require(size_t(low(i)) < slots && size_t(high(i)) < slots, "a slot lies outside the table");
    ++next[low(i) + 1], ++next[high(i) + 1];
  }
  std::partial_sum(next.begin(), next.end(), next.begin());
  const std::unique_ptr<End[]> ends(new End[2 * size]);
  for (size_t i = 0; i < size; ++i) ends[next[low(i)]++] = {u64(edges(i)), u64(weights(i))};
  for (size_t i = 0; i < size; ++i) ends[next[high(i)]++] = {u64(edges(i)), -u64(weights(i))};

  return tuned([&, mix = Mixer(seed)]() INLINE {
    bool overflow = false;
    for (size_t slot = 0, end = 0; slot < slots; ++slot) {
      u64* node = cells.data() + slot * node_words;
      while (const size_t count = std::min(kEnds, next[slot] - end)) {
        const size_t busy =
            std::min<size_t>(2 * std::bit_width(count) * rounds * kWords, node_words);
        for (size_t at = 0; at < busy; at += 8) __builtin_prefetch(node + at, 1);
        overflow |= add_ends(node, levels, rounds, &ends[end], count, mix);
        end += count;
      }
    }
    return overflow;
  });
}

// For each of (cells, words), the edge that it holds alone, or -1.
Out<i64> graph_lone_edges(In<u64, 2> cells, u64 seed) {
  require(cells.shape(1) == kWords, "not a table of cells");
  auto out = new_array<i64>(cells.shape(0));
  Released release;
  const Mixer mix(seed);
  for (size_t i = 0; i < cells.shape(0); ++i) {
    const u64* cell = cells.data() + i * kWords;
    const i64 edge = cell[kCount] ? times(cell[kLimbs], inverse(cell[kCount])) : -1;
    out(i) = edge >= 0 && holds(cell, mix(edge)) ? edge : -1;
  }
  return out;
}

const Kernels kernels([](nb::module_& m) {
  m.def("graph_update", graph_update, "cells"_a.noconvert(), "low"_a, "high"_a, "edges"_a,
        "weights"_a, "seed"_a, NoGil());
  m.def("graph_lone_edges", graph_lone_edges);
});

}  // namespace
}  // namespace onepass
