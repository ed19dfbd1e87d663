// A Quantiles for each group.
#include <nanobind/stl/vector.h>

#include "../sketches/bins.hpp"
#include "../sketches/counts.hpp"
#include "../sketches/radix_sort.hpp"
#include "../sketches/repeats.hpp"
#include "../sketches/tagged.hpp"
#include "members.hpp"

namespace onepass {
namespace {

struct OfQuantiles {
  static constexpr bool kKeyed = false;
  using State = Bins;

  size_t most = 1;
  u32 coarsest = 0;
  i64 unit = 1;  // of its `Scale`

  Bins blank(u64) const { return {most, coarsest}; }

  void feed(Bins& bins, const Run& run) const {
    std::vector<double> values(run.size);
    std::memcpy(values.data(), run.words, 8 * run.size);
    for (size_t i = 0; (run.tags || unit > 1) && i < run.size; ++i)
      values[i] = scaled(run.words[i], run.tags ? run.tags[i] : 0, bins.rounded);
    run.real ? bins.update(values, run.real) : bins.update(values, run.whole);
  }

  // As `Scale.floats`.
  double scaled(u64 word, i64 tag, bool& rounded) const {
    const Exact exact = Exact::of(word, tag);
    if (unit == 1) return rounded |= tag != 0, exact.nearest;
    const __int128 rest = exact.integer() % unit, units = exact.integer() / unit - (rest < 0);
    return rounded |= rest || __int128(double(units)) != units, double(units);
  }
};

// A value takes half the memory of a bin, and is quicker to keep. So a group waits until its
// rows would fill the memory of its bins, unless its values are seen to repeat.
class QuantilesMembers : public Members<OfQuantiles> {
  static constexpr size_t kSample = 256;

  void relieve(size_t group) override {
    if (has_state(group)) return Members::relieve(group);
    if (rows(group) >= patience || (rows(group) / kSample == 1 && repeats(group))) member(group);
  }

  bool repeats(size_t group) {
    const Run& waiting = read(group);
    std::vector<u64> sample(waiting.words, waiting.words + kSample);
    return drop_repeats(sample, scratch_) < kSample / 4;
  }

  std::vector<u64> scratch_;
};

// Finds quantiles among plain values, as the bins that held each of them apart would.
class Selector {
 public:
  std::pair<double, double> operator()(const Run& run, std::span<const double> shares,
                                       double* out) {
    codes_.resize(2 * run.size), places_.assign({0, i64(run.size) - 1});
    i64* const first = codes_.data();
    for (size_t i = 0; i < run.size; ++i) first[i] = ordered(run.words[i]);
    for (const double share : shares) places_.push_back(position(share, run.size) - 1);
    const auto wanted = [&](const i64* begin, const i64* end) {
      return std::ranges::any_of(
          places_, [=](i64 at) { return u64(first + at - begin) < u64(end - begin); });
    };
    radix_sort(first, first + run.size, first + run.size, std::identity(), wanted);
    for (const i64 place : std::span(places_).subspan(2)) *out++ = value_of(first[place]);
    return {value_of(first[0]), value_of(first[run.size - 1])};
  }

 private:
  std::vector<i64> codes_, places_;
};

nb::tuple quantiles(QuantilesMembers& self, size_t groups, std::vector<double> shares) {
  const size_t width = shares.size();
  std::vector<Bounded> found(width);
  std::vector<i64> inexact;
  std::vector<double> bounds;
  auto values = new_array<double>(width * groups), ends = new_array<double>(2 * groups);
  auto rounded = new_array<bool>(groups);
  Counts counts;
  Selector select;
  self.for_groups(groups, [&](size_t group) {
    const Run& run = self.read(group);
    require(run.size || self.has_state(group), "a group has no values");
    if (!self.has_state(group) && run.plain() && self.sort.unit == 1 &&
        run.size <= self.sort.most) {
      std::tie(ends(2 * group), ends(2 * group + 1)) = select(run, shares, &values(width * group));
      counts.push(i64(run.size)), rounded(group) = false;
      return;
    }
    self.with_state(group, [&](Bins& bins) {
      bins.fold(), bins.quantiles(shares, found.data());
      ends(2 * group) = bins.least, ends(2 * group + 1) = bins.greatest;
      std::visit([&](auto total) { counts.push(total); }, bins.total());
      rounded(group) = bins.rounded;
      for (size_t i = 0; i < width; ++i) values(width * group + i) = found[i].value;
      if (!bins.shift && !bins.rounded) return;
      inexact.push_back(group);
      for (const Bounded& one : found) bounds.insert(bounds.end(), {one.lower, one.upper});
    });
  });
  return nb::make_tuple(values, ends, std::move(counts).array(), rounded,
                        to_array(std::move(inexact)), to_array(std::move(bounds)));
}

const Kernels kernels([](nb::module_& m) {
  using Self = QuantilesMembers;
  bind_members_and_states<Self>(m, "QuantilesMembers")
      .def("use",
           [](Self& self, size_t most, u32 coarsest, i64 unit) {
             require(unit > 0, "not a unit");
             self.sort = {most, coarsest, unit};
           })
      .def("quantiles", quantiles);
});

}  // namespace
}  // namespace onepass
