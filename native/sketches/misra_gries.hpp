// The state of a TopK. src/onepass/frequency/top_k.py states the invariants.
#pragma once

#include <numeric>

#include "../keys/key_table.hpp"
#include "floors.hpp"
#include "payload.hpp"

namespace onepass {

// The value with `wanted` others above it; it spoils the values. Unlike `std::nth_element`, this
// quickselect has no branch to mispredict.
template <class Count>
Count select(Count* values, size_t count, size_t wanted);

// The counters, whole or fractional. Outside this class its fields are only to be read.
template <class Count>
class MisraGries {
 public:
  static constexpr size_t kFloorsPerKey = 8;

  // Some keys' counts are from `seen` to `seen + missed`.
  struct Bounds {
    std::vector<Count> seen, missed;
  };

  size_t capacity;
  KeyTable table;
  std::vector<Count> seen, missed;
  Floors<Count> floors;  // none, while all of them equal the bar
  Count bar = 0, total = 0;

  explicit MisraGries(size_t capacity) : capacity(capacity) {}

  // The state that `write` stored.
  MisraGries(size_t capacity, Count total, Count bar, const Keys& keys, Bounds bounds,
             std::span<const Count> floors);

  // Takes keys, none of them missing, whose positive weights add up to `sum`. With no `weights`,
  // each is 1. The caller makes sure that the total stays within 63 bits.
  void update(const Keys& keys, const Count* weights, Count sum);

  // The capacity becomes the smaller of the two.
  template <class Theirs>
  void merge(const MisraGries<Theirs>& other);

  Bounds look_up(const Keys& keys) const;

  // The most that any absent key may have.
  Count highest_floor() const;

  // All of `TopK._write`.
  void write(Writer& out) const;

  size_t nbytes() const {
    return table.nbytes() + 2 * sizeof(Count) * seen.size() + floors.nbytes() +
           sizeof(u32) * homes_.size();
  }

 private:
  template <class Weight>
  void absorb(const Keys& keys, Weight weight);
  template <class Weight>
  size_t admit_all(KeyTable::Block& block, Weight weight);
  template <class Weight, class Cell>
  size_t filter(KeyTable::Block& block, size_t first, Weight weight, Cell* cells, Keys& some);
  void purge();
  void set_floors(std::span<const Count> counts);

  std::vector<u32> homes_;    // of the table's keys, once there are floors
  bool mostly_held_ = false;  // whether the table held most keys of the last block
};

// Counters that are whole until they meet a fraction.
class TopCounters {
  using Whole = MisraGries<i64>;
  using Real = MisraGries<double>;
  std::variant<Whole, Real> counters_;

  Real& real() {
    if (const Whole* whole = std::get_if<Whole>(&counters_)) {
      Real converted(whole->capacity);
      converted.merge(*whole);
      counters_ = std::move(converted);
    }
    return std::get<Real>(counters_);
  }

 public:
  explicit TopCounters(size_t capacity) : counters_(Whole(capacity)) {}
  template <class Count>
  explicit TopCounters(MisraGries<Count> counters) : counters_(std::move(counters)) {}

  // Calls `use` with the `MisraGries`.
  decltype(auto) visit(auto use) const { return std::visit(use, counters_); }

  void update(const Keys& keys) {
    std::visit([&](auto& counters) { counters.update(keys, nullptr, keys.size); }, counters_);
  }

  void update(const Keys& keys, const i64* weights) {
    const i64 sum = std::accumulate(weights, weights + keys.size, i64(0));
    if (Whole* whole = std::get_if<Whole>(&counters_)) return whole->update(keys, weights, sum);
    update(keys, std::vector<double>(weights, weights + keys.size).data(), sum);
  }

  // The sum of fractions depends on the order in which they are added, so the caller may choose.
  void update(const Keys& keys, const double* weights, std::optional<double> sum = {}) {
    real().update(keys, weights, sum ? *sum : std::accumulate(weights, weights + keys.size, 0.0));
  }

  // `other` must be another object.
  void merge(const TopCounters& other) {
    if (const Real* theirs = std::get_if<Real>(&other.counters_)) return real().merge(*theirs);
    std::visit([&](auto& ours) { ours.merge(std::get<Whole>(other.counters_)); }, counters_);
  }

  void write(Writer& out) const {
    visit([&](auto& counters) { counters.write(out); });
  }

  size_t nbytes() const {
    return visit([](auto& counters) { return counters.nbytes(); });
  }
};

}  // namespace onepass
