// A TopK for each group.
#include "../sketches/top_hits.hpp"
#include "members.hpp"

namespace onepass {
namespace {

struct OfTopK {
  static constexpr bool kKeyed = true;
  using State = TopCounters;

  size_t capacity = 1;

  TopCounters blank(u64) const { return TopCounters(capacity); }

  void feed(TopCounters& counters, const Run& run) const {
    if (run.real) return counters.update(run.keys, run.real);
    run.whole ? counters.update(run.keys, run.whole) : counters.update(run.keys);
  }
};

nb::tuple top(Members<OfTopK>& self, size_t groups, size_t k, double phi) {
  Hits hits(k, phi);
  self.for_groups(groups, [&](size_t group) {
    self.with_state(group, [&](const TopCounters& state) { hits.add(state); });
  });
  return std::move(hits).columns();
}

const Kernels kernels([](nb::module_& m) {
  using Self = Members<OfTopK>;
  bind_members_and_states<Self>(m, "TopKMembers")
      .def("use",
           [](Self& self, size_t capacity) {
             require(capacity > 0, "there is no capacity");
             self.sort.capacity = capacity;
           })
      .def("top", top);
});

}  // namespace
}  // namespace onepass
