// Sums of numbers and of their squares with no rounding, for Summary.
#include <utility>

#include "../bind.hpp"

namespace onepass {
namespace {

struct Sums {
  u128 values = 0, squares = 0;  // `values` is in two's complement
  u64 carries = 0;               // out of `squares`

  INLINE void add(i64 value) {
    values += value;
    carries += __builtin_add_overflow(squares, u128(__int128(value) * value), &squares);
  }

  // Six words: the power of two that scales the values, and the three sums.
  void write(i64 exponent, std::vector<u64>& out) const {
    if (!squares && !carries) return;
    out.insert(out.end(), {u64(exponent), u64(values), u64(values >> 64), u64(squares),
                           u64(squares >> 64), carries});
  }
};

Out<u64> integer_power_sums(In<i64> values) {
  std::vector<u64> out;
  {
    Released release;
    Sums sums;
    for (size_t i = 0; i < values.size(); ++i) sums.add(values.data()[i]);
    sums.write(0, out);
  }
  return to_array(std::move(out));
}

// A float is an integer times a power of two, so floats of one exponent add as integers.
Out<u64> float_power_sums(In<double> values) {
  std::vector<u64> out;
  {
    Released release;
    std::vector<Sums> sums(2048);
    for (size_t i = 0; i < values.size(); ++i) {
      const i64 bits = std::bit_cast<i64>(values.data()[i]), sign = bits >> 63;
      const i64 exponent = bits >> 52 & 2047;
      const i64 mantissa = (bits & ((i64(1) << 52) - 1)) | i64(exponent > 0) << 52;
      sums[exponent].add((mantissa ^ sign) - sign);
    }
    for (i64 e = 0; e < 2047; ++e) sums[e].write(e + !e - 1075, out);  // 2047 holds infinities
  }
  return to_array(std::move(out));
}

const Kernels kernels([](nb::module_& m) {
  m.def("power_sums", integer_power_sums, "values"_a.noconvert());
  m.def("power_sums", float_power_sums, "values"_a.noconvert());
});

}  // namespace
}  // namespace onepass
