// A Reservoir for each group.
#include "../sketches/reservoir.hpp"

#include "members.hpp"

namespace onepass {
namespace {

struct OfReservoir {
  static constexpr bool kKeyed = true;
  using State = PriorityHeap;

  PriorityHeap pattern{1, 0};

  PriorityHeap blank(u64 part) const { return pattern.blank(part); }

  void feed(PriorityHeap& heap, const Run& run) const {
    const std::vector<double> weights(run.whole, run.whole + (run.whole ? run.size : 0));
    heap.update(run.keys, run.whole ? weights.data() : run.real);
  }
};

using Self = Members<OfReservoir>;

// The samples of the first groups, end to end; where each ends; and how many rows each had.
nb::tuple samples(Self& self, size_t groups) {
  KeyList items;
  std::vector<i64> ends{0}, counts;
  self.for_groups(groups, [&](size_t group) {
    self.with_state(group, [&](const PriorityHeap& heap) {
      heap.sample(items), ends.push_back(items.size()), counts.push_back(heap.count);
    });
  });
  return nb::make_tuple(to_array(std::move(ends)), Keys::owning(std::move(items), false),
                        to_array(std::move(counts)));
}

const Kernels kernels([](nb::module_& m) {
  bind_members_and_states<Self>(m, "ReservoirMembers")
      .def("use", [](Self& self, const PriorityHeap& pattern) { self.sort.pattern = pattern; })
      .def("stir",
           [](Self& self, u64 salt) {
             self.for_each_state([=](PriorityHeap& heap) { heap.coins ^= salt; });
           })
      .def("samples", samples);
});

}  // namespace
}  // namespace onepass
