// Sums of weights times Cauchy coefficients, which are drawn afresh from each key's fingerprint.
#include "row.hpp"

namespace onepass {
namespace {

// tan(pi u / 2) for u uniform in (-1, 1), in units of 2^-20. Plain arithmetic vectorises, and is
// the same everywhere, which no library's tangent is. The relative error is below 1e-5.
INLINE inline double cauchy(u64 random) {
  // 40 random bits and a half, as the fraction of a number from 2 to 4.
  const double u = std::bit_cast<double>(u64(1) << 62 | random >> 24 << 12 | 1 << 11) - 3;
  const double v = u * u;
  return 0x1p20 * u * (1.570798 + v * (-0.278923 + v * (-0.016576 + v * -0.002058))) /
         ((1 - u) * (1 + u));
}

// A key goes to one bucket, and to all of its sums. Each is 128 bits wide, low word first.
void update(State<i64, 3> sums, u64 seed, const Keys& keys, In<i64> weights) {
  const size_t buckets = sums.shape(0), size = sums.shape(1);
  require_shape(size, buckets);
  require(sums.shape(2) == 2 && weights.size() == keys.size, "the shapes do not agree");
  Released release;
  std::vector<double> coefficients(size);
  for_each_block(keys, seed, [&](const u64* prints, size_t start, size_t count) {
    alignas(64) u32 places[kBlock];
    locate(seed, 0, buckets, prints, count, places);
    for (size_t i = 0; i < count; ++i) {
      tuned([=, print = prints[i], drawn = coefficients.data(), weight = weights(start + i),
             bucket = sums.data() + 2 * size * places[i]]() INLINE {
        for (size_t j = 0; j < size; ++j) drawn[j] = cauchy(splitmix(print, j));
        for (size_t j = 0; j < size; ++j) {
          const u128 sum = load<u128>(bucket + 2 * j) + __int128(i64(drawn[j])) * weight;
          bucket[2 * j] = sum, bucket[2 * j + 1] = sum >> 64;
        }
      });
    }
  });
}

const Kernels kernels([](nb::module_& m) {
  m.def("cauchy_update", update, "sums"_a.noconvert(), "seed"_a, "keys"_a, "weights"_a);
});

}  // namespace
}  // namespace onepass
