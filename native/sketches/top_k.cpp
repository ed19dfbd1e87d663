// TopK's counters, as Python sees them.
#include <nanobind/stl/pair.h>

#include "top_hits.hpp"

namespace onepass {
namespace {

template <class Count>
TopCounters restored(size_t capacity, Count total, Count bar, const Keys& keys, In<Count> seen,
                     In<Count> missed, In<Count> floors) {
  const auto copy = [](In<Count> from) {
    return std::vector<Count>(from.data(), from.data() + from.size());
  };
  return TopCounters(MisraGries<Count>(capacity, total, bar, keys, {copy(seen), copy(missed)},
                                       {floors.data(), floors.size()}));
}

// A method that gives `read(counters, arguments...)`, whose type depends on that of the counts.
template <class... Arguments>
auto reading(auto read) {
  return [=](const TopCounters& self, Arguments... arguments) {
    return self.visit([&](auto& counters) { return nb::cast(read(counters, arguments...)); });
  };
}

template <class Weight>
const Weight* weights_of(const Keys& keys, const In<Weight>& weights) {
  require(weights.size() == keys.size, "one weight for each key");
  return weights.data();
}

const Kernels kernels([](nb::module_& m) {
  using Self = TopCounters;
  nb::class_<Self>(m, "TopCounters")
      .def("__init__",
           [](Self* self, size_t capacity) {
             require(capacity > 0, "there is no capacity");
             new (self) Self(capacity);
           })
      .def_static("of_whole", restored<i64>)
      .def_static("of_real", restored<double>)
      .def("__deepcopy__", [](const Self& self, nb::handle) { return self; })
      .def(
          "update", [](Self& self, const Keys& keys) { self.update(keys); }, NoGil())
      .def(
          "update_whole",
          [](Self& self, const Keys& keys, In<i64> weights) {
            self.update(keys, weights_of(keys, weights));
          },
          NoGil())
      .def(
          "update_real",
          [](Self& self, const Keys& keys, In<double> weights, double sum) {
            self.update(keys, weights_of(keys, weights), sum);
          },
          NoGil())
      .def("merge",
           [](Self& self, const Self& other) {
             require(&self != &other, "counters cannot take themselves in");
             self.merge(other);
           })
      .def("top",
           [](const Self& self, size_t k, double phi) {
             Hits hits(k, phi);
             return hits.add(self), std::move(hits).columns();
           })
      .def("payload", payload_of<const Self>)
      .def_prop_ro("nbytes", &Self::nbytes)
      .def_prop_ro("text_bytes", reading([](auto& c) { return c.table.text_bytes(); }))
      .def_prop_ro("total", reading([](auto& c) { return c.total; }))
      .def("highest_floor", reading([](auto& c) { return c.highest_floor(); }))
      .def("floors", reading([](auto& c) { return to_array(c.floors.counts()); }))
      .def("counts",
           reading([](auto& c) { return std::pair(to_array(c.seen), to_array(c.missed)); }))
      .def("keys", reading<In<i64>>([](auto& c, In<i64> rows) {
             KeyList list;
             c.table.column().take(rows.data(), rows.size()).for_each([&](size_t, const Key& key) {
               list.push(key);
             });
             return Keys::owning(std::move(list), false);
           }))
      .def("look_up", reading<const Keys&>([](auto& c, const Keys& keys) {
             auto [seen, missed] = c.look_up(keys);
             return std::pair(to_array(std::move(seen)), to_array(std::move(missed)));
           }));
});

}  // namespace
}  // namespace onepass
