// The counters of TopK. src/onepass/frequency/top_k.py states the invariants.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>

#include "../keys/key_table.hpp"
#include "../keys/secret.hpp"

namespace onepass {
namespace {

// The value with `wanted` others above it; it spoils the values. Unlike `std::nth_element`, this
// quickselect has no branch to mispredict.
template <class Count>
Count select(Count* values, size_t count, size_t wanted) {
  return tuned([=]() INLINE {
    for (size_t size = count, rank = wanted;;) {
      const Count pivot = values[splitmix(kSecretSeed, size) % size];
      size_t above = 0, reached = 0, kept = 0;
      for (size_t i = 0; i < size; ++i) above += values[i] > pivot, reached += values[i] >= pivot;
      if (above <= rank && rank < reached) return pivot;
      const bool higher = rank < above;
      for (size_t i = 0; i < size; ++i) {
        const Count value = values[kept] = values[i];
        kept += higher ? value > pivot : value < pivot;
      }
      size = kept, rank -= higher ? 0 : reached;
    }
  });
}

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
    i32 numbers[KeyTable::Block::kMost];
    for (KeyTable::Block block(keys); block.advance();) table.insert(block, 0, -1, numbers);
    require(table.size() == keys.size, "a key is listed twice");
    require(seen.size() == keys.size && missed.size() == keys.size, "one count for each key");
    require(capacity > 0 && keys.size <= 2 * capacity, "more keys than the table holds");
  }

  void update(const Keys& keys, std::optional<In<Count>> weights) {
    require(!weights || weights->size() == keys.size, "one weight for each key");
    const bool repeats = keys.rows && !keys.gaps && keys.size >= 4 * keys.stored;
    if (weights || !repeats || table.size() + keys.stored > 2 * capacity_)
      return absorb(keys, weights ? weights->data() : nullptr);
    // No purge can come among these rows of a dictionary, so they may be added up first.
    std::vector<Count> times(keys.stored), sums;
    std::vector<i64> firsts;
    for (size_t i = 0; i < keys.size; ++i) {
      if (times[keys.rows[i]]++ == 0) firsts.push_back(i);
    }
    for (const i64 first : firsts) sums.push_back(times[keys.rows[first]]);
    absorb(keys.take(firsts.data(), firsts.size()), sums.data());
  }

 private:
  void absorb(const Keys& keys, const Count* weight) {
    i32 numbers[KeyTable::Block::kMost];
    for (KeyTable::Block block(keys); block.advance();) {
      for (size_t at = 0;; purge()) {
        const size_t end = table.insert(block, at, 2 * capacity_, numbers);
        seen.resize(table.size()), missed.resize(table.size(), floor);
        Count* const counts = seen.data();
#pragma GCC unroll 4
        for (size_t i = at; i < end; ++i)
          counts[numbers[i]] += weight ? weight[block.start + i] : 1;
        at = end;
        if (at == block.count) break;
      }
    }
  }

  // Raises the floor to the (capacity + 1)-th largest upper bound, and keeps the keys above it.
  void purge() {
    const size_t size = seen.size();
    std::vector<u32> kept(size);
    const auto keep_above = [&](Count level) {
      size_t count = 0;
#pragma GCC unroll 4
      for (size_t i = 0; i < size; ++i) kept[count] = i, count += seen[i] + missed[i] > level;
      return floor = level, count;
    };
    // On a long tail half of the keys tie for the last place, and there is nothing to select.
    size_t count = keep_above(tuned([&]() INLINE {
      Count least = seen[0] + missed[0];
      for (size_t i = 0; i < size; ++i) least = std::min<Count>(least, seen[i] + missed[i]);
      return least;
    }));
    if (count > capacity_) {
      std::vector<Count> upper(count);
      for (size_t i = 0; i < count; ++i) upper[i] = seen[kept[i]] + missed[kept[i]];
      count = keep_above(select(upper.data(), count, capacity_));
    }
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
