// The state of Quantiles. src/onepass/quantiles/bins.py defines the bins.
#pragma once

#include <optional>
#include <variant>

#include "bin_counter.hpp"
#include "payload.hpp"

namespace onepass {

struct Bounded {
  double lower, value, upper;
};

// The place, from 1, of a quantile among `count` sorted values. It rounds as NumPy's
// `inverted_cdf`.
inline i64 position(double share, i64 count) {
  const double place = std::ceil(double(count) * share);
  return share == 1 || place >= double(count) ? count : std::max<i64>(place, 1);
}

// More values never occupy fewer bins. So it does not matter when the bins are fitted, and new
// values wait in a counter until that is full or `fold` is called.
class Bins {
 public:
  template <class Count>
  struct Counted {
    struct Bin {
      double edge;
      Count count;
    };
    std::vector<Bin> bins;  // the occupied ones, rising
    std::optional<BinCounter<Count>> counter;
  };

  size_t most;
  u32 coarsest, shift = 0;
  double least = INFINITY, greatest = -INFINITY;
  bool whole = true;     // no value has had a fraction
  bool rounded = false;  // float64 has changed some value
  std::variant<Counted<i64>, Counted<double>> counted;

  Bins(size_t most, u32 coarsest) : most(most), coarsest(coarsest) {
    require(most > 0 && coarsest <= 52, "not a size of bins");
  }

  // No value may be NaN.
  void update(std::span<const double> values, const i64* weights = nullptr);
  void update(std::span<const double> values, const double* weights);
  void merge(Bins& other);
  void write(Writer& out);
  size_t nbytes() const;

  // Moves what waits in the counter into the bins. The fields and the methods below need that done.
  void fold();

  std::variant<i64, double> total() const;

  // The least, the middle and the greatest value that a bin may hold.
  Bounded members(double edge) const;

  // There must be some values.
  void quantiles(std::span<const double> shares, Bounded* out) const;

 private:
  template <class Count>
  void take(Counted<Count>& own, std::span<const double> values, const Count* weights);
  template <class Count>
  void fold(Counted<Count>& own);
  template <class Bin, class Other>
  void join(std::vector<Bin>& bins, const std::vector<Other>& more);
  template <class Bin>
  void fit(std::vector<Bin>& bins);
  Counted<double>& with_fractions();
};

}  // namespace onepass
