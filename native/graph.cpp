// The sketches of a graph's nodes. Their cells have one limb, the number of an edge.
#include <numeric>

#include "bind.hpp"
#include "cell.hpp"

namespace onepass {
namespace {

using namespace cell;

constexpr size_t kWords = kLimbs + 1;

// `cells` is (slots, levels, rounds, words). Edge i adds its weight to slot `low[i]` and takes it
// from slot `high[i]`. Returns whether some edge wrapped a count in every round.
bool graph_update(State<u64, 4> cells, In<i64> low, In<i64> high, In<i64> edges, In<i64> weights,
                  u64 seed) {
  const size_t slots = cells.shape(0), levels = cells.shape(1), rounds = cells.shape(2);
  const size_t size = edges.size();
  require(levels >= 1 && levels <= 64 && cells.shape(3) == kWords, "not a table of cells");
  require(low.size() == size && high.size() == size && weights.size() == size, "lengths differ");

  // Sort the edges' ends by slot, so that each node's cells come into the cache once.
  const auto slot_of = [&](size_t end) { return size_t(end % 2 ? high(end / 2) : low(end / 2)); };
  std::vector<size_t> next(slots + 1);
  for (size_t end = 0; end < 2 * size; ++end) {
    require(slot_of(end) < slots, "a slot lies outside the table");
    ++next[slot_of(end) + 1];
  }
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<std::pair<u64, u64>> ends(2 * size);
  for (size_t end = 0; end < 2 * size; ++end) {
    const u64 weight = weights(end / 2);
    ends[next[slot_of(end)]++] = {edges(end / 2), end % 2 ? -weight : weight};
  }

  return tuned([&, mix = Mixer(seed), table = cells.data()]() INLINE {
    bool overflow = false;
    for (size_t slot = 0, end = 0; slot < slots; ++slot) {
      u64* node = table + slot * levels * rounds * kWords;
      for (const size_t stop = next[slot]; end < stop; ++end) {
        const auto [edge, weight] = ends[end];
        const u64 fingerprint = mix(edge), factor = residue(weight);
        const u64 term[] = {weight, times(check_of(fingerprint), factor), times(edge, factor)};
        bool wrapped = true;
        for (size_t round = 0; round < rounds; ++round) {
          const size_t level = level_of(row_hash(fingerprint, round), levels);
          wrapped &= add(node + (level * rounds + round) * kWords, term, kWords);
        }
        overflow |= wrapped;
      }
    }
    return overflow;
  });
}

// For each of (cells, words), the edge that it holds alone, or -1.
Out<i64> graph_lone_edges(In<u64, 2> cells, u64 seed) {
  require(cells.shape(1) == kWords, "not a table of cells");
  auto out = new_array<i64>(cells.shape(0));
  nb::gil_scoped_release release;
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
