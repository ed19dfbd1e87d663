// Buckets that count each bit of their keys, so that a bucket's majority can be read back.
#include "row.hpp"

namespace onepass {
namespace {

// A bucket holds its total, then a counter for each bit of (the key's encoding, the byte 1, zeros).
void update(State<i64, 3> cells, u64 seed, const Keys& keys, In<i64> weights) {
  const size_t depth = cells.shape(0), width = cells.shape(1), length = cells.shape(2);
  require_shape(depth, width);
  require(weights.size() == keys.size, "one weight for each key");
  Released release;
  std::vector<u32> places(depth * std::min(keys.size, kBlock));
  std::vector<u64> amounts(length);
  std::vector<u8> code;
  for_each_block(keys, seed, [&](const u64* prints, size_t start, size_t count) {
    for (size_t row = 0; row < depth; ++row)
      locate(seed, row, width, prints, count, &places[row * count]);
    for (size_t i = 0; i < count; ++i, code.clear()) {
      Key key;
      keys.read(start + i, 1, &key);
      encode(key, false, code);
      code.push_back(1);
      require(8 * code.size() < length, "a key is too long");
      tuned([=, table = cells.data(), place = &places[i], weight = u64(weights(start + i)),
             bytes = code.data(), size = code.size(), amount = amounts.data()]() INLINE {
        static constexpr u64 kBits[] = {1, 2, 4, 8, 16, 32, 64, 128};
        amount[0] = weight;
        for (size_t j = 0; j < size; ++j) {
          const u64 byte = bytes[j];
#pragma GCC unroll 1  // so that this is the loop that becomes a vector
          for (size_t bit = 0; bit < 8; ++bit)
            amount[1 + 8 * j + bit] = byte & kBits[bit] ? weight : 0;
        }
        for (size_t row = 0; row < depth; ++row) {
          i64* __restrict bucket = table + (row * width + place[row * count]) * length;
          for (size_t j = 0; j <= 8 * size; ++j) bucket[j] += amount[j];
        }
      });
    }
  });
}

const Kernels kernels([](nb::module_& m) {
  m.def("groups_update", update, "cells"_a.noconvert(), "seed"_a, "keys"_a, "weights"_a);
});

}  // namespace
}  // namespace onepass
