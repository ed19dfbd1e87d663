// A Summary for each group.
#include "../sketches/power_sums.hpp"
#include "members.hpp"

namespace onepass {
namespace {

struct OfSummary {
  static constexpr bool kKeyed = false;
  using State = PowerSums;

  PowerSums blank(u64) const { return {}; }

  void feed(PowerSums& sums, const Run& run) const {
    require(!run.real, "a weight has a fraction");
    sums.update({run.words, run.size}, run.tags, run.whole);
  }
};

using Self = Members<OfSummary>;

// A list of `figure(sums)` for each of the first groups.
template <class Figure>
nb::list each(Self& self, size_t groups, Figure figure) {
  nb::list figures;
  self.for_groups(groups, [&](size_t group) { figures.append(self.with_state(group, figure)); });
  return figures;
}

// Long sums as Python's odd integers, and the powers of two that multiply them.
template <auto field>
nb::tuple long_sums(Self& self, size_t groups) {
  std::vector<i64> shifts;
  const auto odd = each(self, groups, [&](const PowerSums& sums) {
    const auto [size, zeros] = (sums.*field).odd_part();
    return shifts.push_back(zeros), to_python(size, (sums.*field).negative());
  });
  return nb::make_tuple(odd, to_array(std::move(shifts)));
}

template <auto field>
nb::list ends(Self& self, size_t groups) {
  return each(self, groups, [](const PowerSums& sums) { return to_python(sums.*field); });
}

// Each group's count, and whether all its values are below 2^63 in size. Such were never rounded.
nb::tuple counts(Self& self, size_t groups) {
  auto counts = new_array<i64>(groups);
  auto modest = new_array<bool>(groups);
  self.for_groups(groups, [&](size_t group) {
    self.with_state(group, [&](const PowerSums& sums) {
      counts(group) = sums.count;
      modest(group) =
          !sums.rounded && std::max(-sums.least.nearest, sums.greatest.nearest) < 0x1p63;
    });
  });
  return nb::make_tuple(counts, modest);
}

const Kernels kernels([](nb::module_& m) {
  bind_members_and_states<Self>(m, "SummaryMembers")
      .def("counts", counts)
      .def("sums", long_sums<&PowerSums::sum>)
      .def("squares", long_sums<&PowerSums::squares>)
      .def("least", ends<&PowerSums::least>)
      .def("greatest", ends<&PowerSums::greatest>);
});

}  // namespace
}  // namespace onepass
