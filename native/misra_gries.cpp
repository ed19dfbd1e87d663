// The counters of TopK. src/onepass/frequency/top_k.py states the invariants.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>

#include "key_table.hpp"

namespace onepass {
namespace {

template <class Count>
class MisraGries {
 public:
  KeyTable table;
  std::vector<Count> seen, missed;
  Count floor = 0;

  MisraGries(size_t capacity, const Keys& keys, In<Count> counts, In<Count> slack, Count floor)
      : seen(counts.data(), counts.data() + counts.size()),
        missed(slack.data(), slack.data() + slack.size()),
        floor(floor),
        capacity_(capacity) {
    table.for_each_hashed(keys, [&](size_t, const Key& key, u64 hash) { table.insert(key, hash); });
    require(table.size() == keys.size, "a key is listed twice");
    require(seen.size() == keys.size && missed.size() == keys.size, "one count for each key");
    require(capacity > 0 && keys.size <= 2 * capacity, "more keys than the table holds");
  }

  void update(const Keys& keys, std::optional<In<Count>> weights) {
    require(!weights || weights->size() == keys.size, "one weight for each key");
    const Count* weight = weights ? weights->data() : nullptr;
    table.for_each_hashed(keys, [&](size_t i, const Key& key, u64 hash) INLINE {
      if (seen.size() == 2 * capacity_ && table.find(key, hash) == KeyTable::kAbsent) purge();
      const u32 number = table.insert(key, hash);
      if (number == seen.size()) seen.push_back(0), missed.push_back(floor);
      seen[number] += weight ? weight[i] : 1;
    });
  }

 private:
  // Raises the floor to the (capacity + 1)-th largest upper bound, and keeps the keys above it.
  void purge() {
    std::vector<Count> upper(seen.size());
    for (size_t i = 0; i < upper.size(); ++i) upper[i] = seen[i] + missed[i];
    floor = *std::min_element(upper.begin(), upper.end());
    // On a long tail half of the keys tie for the last place, and there is nothing to select.
    if (size_t(std::count(upper.begin(), upper.end(), floor)) < capacity_) {
      std::nth_element(upper.begin(), upper.begin() + capacity_, upper.end(), std::greater());
      floor = upper[capacity_];
    }
    std::vector<u32> kept(seen.size());
    size_t count = 0;
    for (size_t i = 0; i < kept.size(); ++i) kept[count] = i, count += seen[i] + missed[i] > floor;
    kept.resize(count);
    for (size_t i = 0; i < count; ++i) seen[i] = seen[kept[i]], missed[i] = missed[kept[i]];
    seen.resize(count), missed.resize(count);
    table.retain(kept);
  }

  size_t capacity_;
};

template <class Count>
void bind(nb::module_& m, const char* name) {
  using Table = MisraGries<Count>;
  nb::class_<Table>(m, name)
      .def(nb::init<size_t, const Keys&, In<Count>, In<Count>, Count>())
      .def("__deepcopy__", [](const Table& self, nb::handle) { return self; })
      .def_ro("table", &Table::table)
      .def_ro("floor", &Table::floor)
      .def("update", &Table::update, "keys"_a, "weights"_a.none(), NoGil())
      .def("counts",
           [](const Table& self) { return std::pair(to_array(self.seen), to_array(self.missed)); });
}

const Kernels kernels([](nb::module_& m) {
  bind<i64>(m, "MisraGries");
  bind<double>(m, "RealMisraGries");
});

}  // namespace
}  // namespace onepass
