// The loops of Morris, Majority, MissingNumbers, FrugalQuantile and the threshold tests.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>

#include <cmath>
#include <limits>

#include "../keys/keys.hpp"
#include "cell.hpp"

namespace onepass {
namespace {

struct Coins {
  u64 state, draws = 0;
  INLINE double uniform() { return double((splitmix(state, draws++) >> 11) + 1) * 0x1p-53; }
};

// A counter at level x rises with chance base^-x. It stops at the top of its type.
template <class Level>
u64 morris_add(State<Level> levels, In<i64> rows, std::optional<In<i64>> weights, double log_base,
               u64 state) {
  require(!weights || weights->size() == rows.size(), "one weight for each row");
  Coins coins{state};
  for (size_t i = 0; i < rows.size(); ++i) {
    require(u64(rows.data()[i]) < levels.size(), "a row is out of range");
    Level& level = levels.data()[rows.data()[i]];
    for (i64 left = weights ? weights->data()[i] : 1;
         left > 0 && level < std::numeric_limits<Level>::max();) {
      const double chance = std::exp(-log_base * level), coin = coins.uniform();
      if (left == 1) {
        level += coin <= chance;
        break;
      }
      const double misses = std::log(coin) / std::log1p(-chance);  // before the next rise
      if (!(misses < double(left))) break;
      left -= i64(misses) + 1, ++level;
    }
  }
  return coins.draws;
}

// The event that took the lower counter past level i raises one at level x with chance base^(i-x).
template <class Level>
u64 morris_merge(State<Level> levels, In<Level> others, double log_base, u64 state) {
  require(levels.size() == others.size(), "the sizes differ");
  Coins coins{state};
  const double base = std::exp(log_base);
  for (size_t row = 0; row < levels.size(); ++row) {
    Level& level = levels.data()[row];
    const Level lower = std::min(level, others.data()[row]);
    level = std::max(level, others.data()[row]);
    double chance = lower ? std::exp(-log_base * level) : 0;
    for (Level i = 0; i < lower && level < std::numeric_limits<Level>::max(); ++i) {
      coins.uniform() <= chance ? void(++level) : void(chance *= base);
    }
  }
  return coins.draws;
}

// The row of the new candidate, or -1 if `held` stays, and its lead.
std::pair<i64, i64> majority_vote(const Keys& held, u64 lead, const Keys& keys,
                                  std::optional<In<i64>> weights) {
  require(held.size == 1 && (!weights || weights->size() == keys.size), "the sizes differ");
  Key candidate;
  held.read(0, 1, &candidate);
  i64 row = -1;
  keys.for_each([&](size_t i, const Key& key) {
    const u64 votes = weights ? weights->data()[i] : 1;
    if (lead && key == candidate) {
      lead += votes;
    } else if (votes <= lead) {
      lead -= votes;
    } else {
      candidate = key, row = i, lead = votes - lead;
    }
  });
  return {row, lead};
}

// Adds x, x^2 and so on, for each x, to the sums.
void add_powers(State<u64> sums, In<i64> numbers) {
  for (size_t i = 0; i < numbers.size(); ++i) {
    const u64 x = numbers.data()[i];
    u64 power = 1;
    for (size_t j = 0; j < sums.size(); ++j)
      power = cell::times(power, x), sums.data()[j] = cell::plus(sums.data()[j], power);
  }
}

// The first root from `first` to `last` of a polynomial, highest power first; or 0.
u64 first_root(In<u64> coefficients, u64 first, u64 last) {
  for (u64 x = first; x <= last && x < cell::kPrime; ++x) {
    u64 value = 0;
    for (size_t j = 0; j < coefficients.size(); ++j)
      value = cell::plus(cell::times(value, x), coefficients.data()[j]);
    if (value == 0) return x;
  }
  return 0;
}

// Draws one coin for each value.
double frugal_walk(double at, In<double> values, double step, double up, double down, u64 state) {
  Coins coins{state};
  for (size_t i = 0; i < values.size(); ++i) {
    const double x = values.data()[i], coin = coins.uniform();
    if (at != at && std::isfinite(x)) at = x;
    at += step * (int(x > at) * (coin <= up) - int(x < at) * (coin <= down));
  }
  return at;
}

// The least hash of the keys, under each of several hash functions.
void lower_minima(State<u64> minima, const Keys& keys, u64 seed) {
  for_each_block(keys, seed, [&](const u64* block, size_t, size_t count) {
    tuned([=, out = minima.data(), size = minima.size()]() INLINE {
      for (size_t test = 0; test < size; ++test) {
        const u64 salt = splitmix(seed, 2 * test + 2), odd = splitmix(seed, 2 * test + 3) | 1;
        u64 least = out[test];
        for (size_t i = 0; i < count; ++i) least = std::min(least, (block[i] ^ salt) * odd);
        out[test] = least;
      }
    });
  });
}

template <class Level>
void bind_morris(nb::module_& m) {
  m.def("morris_add", morris_add<Level>, "levels"_a.noconvert(), "rows"_a, "weights"_a.none(),
        "log_base"_a, "coins"_a, NoGil());
  m.def("morris_merge", morris_merge<Level>, "levels"_a.noconvert(), "others"_a, "log_base"_a,
        "coins"_a, NoGil());
}

const Kernels kernels([](nb::module_& m) {
  bind_morris<u8>(m), bind_morris<u16>(m), bind_morris<u32>(m);
  m.def("majority_vote", majority_vote, "held"_a, "lead"_a, "keys"_a, "weights"_a.none(), NoGil());
  m.def("add_powers", add_powers, "sums"_a.noconvert(), "numbers"_a, NoGil());
  m.def("first_root", first_root, NoGil());
  m.def("frugal_walk", frugal_walk, NoGil());
  m.def("lower_minima", lower_minima, "minima"_a.noconvert(), "keys"_a, "seed"_a, NoGil());
});

}  // namespace
}  // namespace onepass
