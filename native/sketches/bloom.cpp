// A Bloom filter's cells: bits, or counters of one byte that stay at 255 once they reach it.
#include <nanobind/stl/optional.h>

#include "../keys/keys.hpp"

namespace onepass {
namespace {

constexpr size_t kMostProbes = 64, kGroup = 16;

INLINE inline u64 cell_of(u64 fingerprint, size_t probe, u64 cells) {
  return u128(splitmix(fingerprint, probe)) * cells >> 64;
}

// Calls `visit(row, byte, mask)` for each cell of each key, where a cell is `byte & mask`, and
// returns whether each key's visits were all true. A group's cells are fetched before they are
// used.
template <class Visit>
Out<bool> probe(State<u8> table, bool counting, size_t probes, const Keys& keys, u64 seed,
                Visit visit) {
  require(table.size() > 0 && probes <= kMostProbes, "not the shape of a filter");
  auto result = new_array<bool>(keys.size);
  Released released;
  const int shift = counting ? 0 : 3;
  for_each_block(keys, seed,
                 [=, bytes = table.data(), size = table.size() << shift, out = result.data()](
                     const u64* block, size_t start, size_t count) {
                   u64 cells[kGroup * kMostProbes];
                   for (size_t first = 0; first < count; first += kGroup) {
                     const size_t last = std::min(count, first + kGroup);
                     for (size_t i = first, at = 0; i < last; ++i) {
                       for (size_t j = 0; j < probes; ++j, ++at) {
                         cells[at] = cell_of(block[i], j, size);
                         __builtin_prefetch(bytes + (cells[at] >> shift));
                       }
                     }
                     for (size_t i = first, at = 0; i < last; ++i) {
                       bool all = true;
                       for (size_t j = 0; j < probes; ++j, ++at)
                         all &= visit(start + i, bytes[cells[at] >> shift],
                                      counting ? 255 : 1 << cells[at] % 8);
                       out[start + i] = all;
                     }
                   }
                 });
  return result;
}

Out<bool> bloom_find(State<u8> table, bool counting, size_t probes, const Keys& keys, u64 seed) {
  return probe(table, counting, probes, keys, seed,
               [](size_t, u8 byte, u8 mask) { return (byte & mask) != 0; });
}

// For each key: whether it was there already or, if its weight is negative, could be taken out.
Out<bool> bloom_add(State<u8> table, bool counting, size_t probes, const Keys& keys, u64 seed,
                    std::optional<In<i64>> weights) {
  require(!weights || weights->size() == keys.size, "one weight for each key");
  const i64* scale = weights ? weights->data() : nullptr;
  return probe(table, counting, probes, keys, seed, [=](size_t row, u8& byte, u8 mask) {
    const u8 before = byte;
    if (!counting) return byte |= mask, (before & mask) != 0;
    const i64 weight = scale ? std::clamp<i64>(scale[row], -255, 255) : 1;
    if (before == 255) return true;
    byte = std::clamp<i64>(before + weight, 0, 255);
    return before >= std::max<i64>(1, -weight);
  });
}

Out<u64> bloom_cells(u64 cells, u8 probes, In<u64> fingerprints) {
  auto result = new_array<u64>(fingerprints.size() * probes);
  for (size_t i = 0; i < result.size(); ++i)
    result.data()[i] = cell_of(fingerprints.data()[i / probes], i % probes, cells);
  return result;
}

const Kernels kernels([](nb::module_& m) {
  m.def("bloom_cells", bloom_cells);
  m.def("bloom_find", bloom_find);
  m.def("bloom_add", bloom_add, "table"_a.noconvert(), "counting"_a, "probes"_a, "keys"_a, "seed"_a,
        "weights"_a.none());
});

}  // namespace
}  // namespace onepass
