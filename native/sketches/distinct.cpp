// The two states of Distinct, as Python sees them: a set of fingerprints, and ExaLogLog registers.
#include <nanobind/stl/array.h>
#include <nanobind/stl/pair.h>

#include "exaloglog.hpp"
#include "hash_set.hpp"

namespace onepass {
namespace {

template <class Array>
auto span_of(const Array& array) {
  return std::span(array.data(), array.size());
}

template <class Array>
auto registers_of(const Array& array) {
  require(std::has_single_bit(array.size()), "the registers must number a power of two");
  return span_of(array);
}

const Kernels kernels([](nb::module_& m) {
  using namespace exaloglog;
  nb::class_<HashSet>(m, "HashSet")
      .def(nb::init<>())
      .def("__len__", &HashSet::size)
      .def("__deepcopy__", [](const HashSet& set, nb::handle) { return set; })
      .def_prop_ro("nbytes", &HashSet::nbytes)
      .def("insert_keys", &HashSet::insert_keys, NoGil())
      .def("hashes", [](const HashSet& set) { return to_array(set.hashes()); })
      .def("insert", [](HashSet& set, In<u64> hashes, size_t limit) {
        for (size_t i = 0; i < hashes.size() && set.size() <= limit; ++i) set.insert(hashes(i));
        return set.size() <= limit;
      });
  const auto state = "registers"_a.noconvert();
  m.def(
      "exaloglog_insert_keys",
      [](State<u32> to, const Keys& keys, u64 seed) { insert(registers_of(to), keys, seed); },
      state, "keys"_a, "seed"_a, NoGil());
  m.def(
      "exaloglog_insert",
      [](State<u32> to, In<u64> hashes) { insert(registers_of(to), span_of(hashes)); }, state,
      "hashes"_a);
  m.def(
      "exaloglog_merge",
      [](State<u32> ours, In<u32> theirs) {
        require(ours.size() <= theirs.size(), "registers cannot be made finer");
        merge(registers_of(ours), registers_of(theirs));
      },
      state, "other"_a);
  m.def("exaloglog_evidence", [](In<u32> registers) {
    const Evidence evidence(registers_of(registers));
    return std::pair(evidence.seen, evidence.unseen);
  });
  m.def("exaloglog_estimate", [](In<u32> registers) {
    const auto [count, spread] = estimate(registers_of(registers));
    return std::pair(count, spread);
  });
  m.def("exaloglog_encode", [](In<u32> registers, In<u16> unseen) {
    const auto data = pack(registers_of(registers), span_of(unseen));
    return nb::bytes(data.data(), data.size());
  });
  m.def(
      "exaloglog_decode",
      [](State<u32> to, In<u16> unseen, In<u8> data) {
        unpack(registers_of(to), span_of(unseen), span_of(data));
      },
      state, "unseen"_a, "data"_a, NoGil());
});

}  // namespace
}  // namespace onepass
