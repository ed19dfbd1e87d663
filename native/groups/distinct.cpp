// A Distinct for each group. While it is exact, its state is just its queue of fingerprints.
#include <nanobind/stl/optional.h>

#include "../sketches/exaloglog.hpp"
#include "../sketches/repeats.hpp"
#include "members.hpp"

namespace onepass {
namespace {

struct OfDistinct {
  static constexpr bool kKeyed = false;

  struct State {
    std::vector<u32> registers;

    void merge(const State& other) {
      if (other.registers.size() < registers.size()) {
        const auto finer = std::exchange(registers, std::vector<u32>(other.registers.size()));
        exaloglog::merge(registers, finer);
      }
      exaloglog::merge(registers, other.registers);
    }

    size_t nbytes() const { return 4 * registers.size(); }
  };

  size_t registers = 16;

  State blank(u64) const { return {std::vector<u32>(registers)}; }

  void feed(State& state, const Run& run) const {
    exaloglog::insert(state.registers, {run.words, run.size});
  }
};

class DistinctMembers : public Members<OfDistinct> {
 public:
  void settle(size_t group) override {
    if (!has_state(group)) shorten(group, drop_repeats(words(group), scratch_));
    Members::settle(group);
  }

  // `Distinct._write` specifies this. The group must be settled, and exact.
  void write(size_t group, Writer& out) {
    std::ranges::sort(words(group));
    out.uint(0), out.uint(words(group).size()), out.array(words(group));
  }

 private:
  void relieve(size_t group) override {
    if (has_state(group)) return Members::relieve(group);
    // Repeats are sought only at every other doubling, until there may be too many keys.
    if (rows(group) >= patience || std::bit_width(rows(group)) % 2) settle(group);
  }

  std::vector<u64> scratch_;
};

// Each group's count, and its relative standard error, which is negative if the count is exact.
nb::tuple estimates(DistinctMembers& self, size_t groups) {
  std::vector<double> counts(groups), spreads(groups, -1);
  self.for_groups(groups, [&](size_t group) {
    self.settle(group), counts[group] = self.rows(group);
    if (!self.has_state(group)) return;
    const auto [count, spread] = exaloglog::estimate(self.member(group).registers);
    counts[group] = count, spreads[group] = spread;
  });
  return nb::make_tuple(to_array(std::move(counts)), to_array(std::move(spreads)));
}

const Kernels kernels([](nb::module_& m) {
  using Self = DistinctMembers;
  bind_members<Self>(m, "DistinctMembers")
      .def("use",
           [](Self& self, size_t registers) {
             require(std::has_single_bit(registers), "the registers must number a power of two");
             self.sort.registers = registers;
           })
      .def("get",
           [](Self& self, size_t group) -> std::optional<Out<u32>> {
             if (!self.has_state(self.checked(group))) return {};
             return to_array(self.member(group).registers);
           })
      .def("put",
           [](Self& self, size_t group, In<u32> registers) {
             require(registers.size() == self.sort.registers, "the wrong number of registers");
             self.put(self.checked(group),
                      {{registers.data(), registers.data() + registers.size()}});
           })
      .def("estimates", estimates);
});

}  // namespace
}  // namespace onepass
