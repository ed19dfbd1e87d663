// The counters of TopK. src/onepass/frequency/top_k.py states the invariants.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>

#include <numeric>

#include "../keys/key_table.hpp"
#include "../keys/secret.hpp"
#include "floors.hpp"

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

std::vector<u32> homes_of(const Keys& keys, u32 floors) {
  std::vector<u32> homes(keys.size);
  keys.for_each([&](size_t i, const Key& key) { homes[i] = home(digest(key), floors); });
  return homes;
}

// A `Word` holds a floor. It may be narrower than `Count`, if the bar leaves its top bit free.
template <class Count, class Word>
class MisraGries {
  static constexpr size_t kFloorsPerKey = 8, kMost = KeyTable::Block::kMost;
  static constexpr double kMostly = 0.6;
  using Cell = Floor<Count, Word>;

 public:
  KeyTable table;
  std::vector<Count> seen, missed;
  std::vector<Cell> floors;  // none, while all of them equal the bar
  Count bar = 0;

  MisraGries(size_t capacity, const Keys& keys, In<Count> counts, In<Count> slack, Count bar,
             In<Count> cells)
      : seen(counts.data(), counts.data() + counts.size()),
        missed(slack.data(), slack.data() + slack.size()),
        bar(bar),
        capacity_(capacity) {
    i32 numbers[kMost];
    for (KeyTable::Block block(keys); block.advance();) table.insert(block, 0, -1, numbers);
    require(table.size() == keys.size, "a key is listed twice");
    require(seen.size() == keys.size && missed.size() == keys.size, "one count for each key");
    require(capacity > 0 && keys.size <= 2 * capacity, "more keys than the table holds");
    for (size_t i = 0; i < cells.size(); ++i) floors.push_back(Cell::at(cells.data()[i]));
    require(floors.empty() || floors.size() == kFloorsPerKey * capacity, "the wrong floors");
    if (!floors.empty()) house_all();
  }

  size_t nbytes() const {
    return table.nbytes() + 2 * sizeof(Count) * seen.size() + sizeof(Cell) * floors.size() +
           sizeof(u32) * homes_.size();
  }

  void update(const Keys& keys, std::optional<In<Count>> weights) {
    require(!weights || weights->size() == keys.size, "one weight for each key");
    if (weights) return absorb(keys, [from = weights->data()](size_t i) { return from[i]; });
    const bool repeats = keys.rows && !keys.gaps && keys.size >= 4 * keys.stored;
    if (!repeats || !floors.empty() || table.size() + keys.stored > 2 * capacity_)
      return absorb(keys, [](size_t) { return Count(1); });
    // No purge can come among these rows of a dictionary, so they may be added up first.
    std::vector<Count> times(keys.stored);
    std::vector<i64> firsts;
    for (size_t i = 0; i < keys.size; ++i) {
      if (times[keys.rows[i]]++ == 0) firsts.push_back(i);
    }
    absorb(keys.take(firsts.data(), firsts.size()),
           [&](size_t i) { return times[keys.rows[firsts[i]]]; });
  }

 private:
  template <class Weight>
  void absorb(const Keys& keys, Weight weight) {
    Keys some = keys;
    for (KeyTable::Block block(keys); block.advance();) {
      const auto own = [&weight, start = block.start](size_t i) { return weight(start + i); };
      size_t at = floors.empty() ? admit_all(block, own) : filter(block, 0, own, some);
      for (; at < block.count; at = filter(block, at, own, some)) purge();
    }
  }

  // These two take a block's keys until a new one finds the table full, and return where that was.

  template <class Weight>
  size_t admit_all(KeyTable::Block& block, Weight weight) {
    i32 numbers[kMost];
    const size_t end = table.insert(block, 0, 2 * capacity_, numbers);
    seen.resize(table.size()), missed.resize(table.size(), bar);
    Count* const counts = seen.data();
#pragma GCC unroll 4
    for (size_t i = 0; i < end; ++i) counts[numbers[i]] += weight(i);
    return end;
  }

  // No step branches on a key: each lists the places in the block that go on to the next. `some` is
  // a copy of the block's column, to be pointed at the keys that their floors refuse.
  template <class Weight>
  size_t filter(KeyTable::Block& block, size_t first, Weight weight, Keys& some) {
    const i64* const words = block.column.integers();
    const bool spelled = (mostly_held_ || !words) && table.prepare(block);
    const auto row = [from = block.column.rows, start = block.start](size_t i)
                         INLINE { return from ? from[start + i] : i64(start + i); };

    // Where most keys are in the table, it is quicker to look there first. Only the speed depends
    // on that, since the floor of such a key would refuse it.
    i32 numbers[kMost];
    u16 held[kMost + 1], offered[kMost + 1], refused[kMost + 1];
    size_t holds = 0, offers = 0;
    if (mostly_held_) {
      table.find(block, numbers);
#pragma GCC unroll 4
      for (size_t i = first; i < block.count; ++i) {
        held[i - first - offers] = offered[offers] = i;
        offers += u32(numbers[i]) >> 31;
      }
      holds = block.count - first - offers;
    } else {
      std::iota(offered, offered + (offers = block.count - first), u16(first));
    }

    u32 homes[kMost];
    Cell before[kMost];
    const size_t refusals = tuned([=, &block, &offered, &homes, &before, &refused, bar = bar,
                                   cells = floors.data(), size = u32(floors.size())]() INLINE {
      u64 digests[kMost];
      const auto digest_each = [&](auto of) INLINE {
#pragma GCC unroll 2
        for (size_t j = 0; j < offers; ++j) digests[j] = of(offered[j]);
      };
      if (words && !holds && !block.column.rows)
        std::copy_n(words + row(first), offers, digests);
      else if (words)
        digest_each([&](size_t i) INLINE { return words[row(i)]; });
      else if (spelled)
        digest_each([&](size_t i) INLINE { return digest(block.spellings[i]); });
      else
        digest_each([&](size_t i) INLINE { return digest(block.keys[i]); });
      for (size_t j = 0; j < offers; ++j) homes[j] = home(digests[j], size);
      size_t count = 0;
#pragma GCC unroll 4
      for (size_t j = 0; j < offers; ++j) {
        Cell& cell = cells[homes[j]];
        before[j] = cell, refused[count] = j;
        count += cell.refuses(weight(offered[j]), bar);
      }
      return count;
    });

    i64 rows[kMost];
    u16 places[kMost], fresh[kMost + 1];
    i32 given[kMost];
    for (size_t r = 0; r < refusals; ++r) rows[r] = row(places[r] = offered[refused[r]]);
    some.rows = rows, some.size = refusals;
    KeyTable::Block entering(some);
    const size_t old = table.size();
    size_t taken = 0;
    if (entering.advance()) {
      if (!words) entering.copy_from(block, places, spelled);
      taken = table.insert(entering, 0, 2 * capacity_, given);
    }
    seen.resize(table.size()), missed.resize(table.size()), homes_.resize(table.size());
    Count* const counts = seen.data();
    size_t news = 0;
    for (size_t r = 0; r < taken; ++r) {
      counts[given[r]] += weight(places[r]);
      fresh[news] = refused[r], news += size_t(given[r]) == old + news;
    }
    for (size_t n = 0; n < news; ++n)
      missed[old + n] = before[fresh[n]].count(), homes_[old + n] = homes[fresh[n]];
    mostly_held_ = holds + refusals - news > (block.count - first) * kMostly;

    if (taken < refusals) {  // the table is full, and the rest of the block must wait for a purge
      for (size_t j = offers; j-- > refused[taken];) floors[homes[j]] = before[j];
      holds = places[taken] - first - refused[taken];
    }
#pragma GCC unroll 4
    for (size_t h = 0; h < holds; ++h) counts[numbers[held[h]]] += weight(held[h]);
    return taken < refusals ? places[taken] : block.count;
  }

  // Raises the bar to the (capacity + 1)-th largest upper bound, and keeps the keys above it. Each
  // of the others raises its floor to its upper bound.
  void purge() {
    const size_t size = seen.size();
    if (floors.empty()) floors.assign(kFloorsPerKey * capacity_, Cell::at(bar)), house_all();
    std::vector<u32> kept(size);
    const auto keep_above = [&](Count level) {
      size_t count = 0;
#pragma GCC unroll 4
      for (size_t i = 0; i < size; ++i) kept[count] = i, count += seen[i] + missed[i] > level;
      return bar = level, count;
    };
    // On a long tail half of the keys tie for the last place, and there is nothing to select.
    size_t count = keep_above(tuned([&]() INLINE {
      Count least = seen[0] + missed[0];
      for (size_t i = 0; i < size; ++i) least = std::min<Count>(least, seen[i] + missed[i]);
      return std::max(least, bar);
    }));
    if (count > capacity_) {
      std::vector<Count> upper(count);
      for (size_t i = 0; i < count; ++i) upper[i] = seen[kept[i]] + missed[kept[i]];
      count = keep_above(select(upper.data(), count, capacity_));
    }
    for (size_t i = 0; i < size; ++i) {
      const Count upper = seen[i] + missed[i];
      floors[homes_[i]] = Cell::at(std::max(floors[homes_[i]].count(), upper * (upper <= bar)));
    }
    kept.resize(count);
    for (size_t i = 0; i < count; ++i)
      seen[i] = seen[kept[i]], missed[i] = missed[kept[i]], homes_[i] = homes_[kept[i]];
    seen.resize(count), missed.resize(count), homes_.resize(count);
    table.retain(kept), occupy();
  }

  void house_all() {
    homes_ = homes_of(Keys::owning(table.keys(), false), floors.size()), occupy();
  }

  void occupy() {
    for (const u32 home : homes_) floors[home].bits |= Cell::kOccupied;
  }

  size_t capacity_;
  std::vector<u32> homes_;  // of the table's keys, once there are floors
  bool mostly_held_ =
      false;  // whether the table held a share `kMostly` of the keys of the last block
};

template <class Count, class Word>
void bind(nb::module_& m, const char* name) {
  using Table = MisraGries<Count, Word>;
  nb::class_<Table>(m, name)
      .def(nb::init<size_t, const Keys&, In<Count>, In<Count>, Count, In<Count>>())
      .def("__deepcopy__", [](const Table& self, nb::handle) { return self; })
      .def_ro("table", &Table::table)
      .def_ro("bar", &Table::bar)
      .def_prop_ro("nbytes", &Table::nbytes)
      .def("update", &Table::update, "keys"_a, "weights"_a.none(), NoGil())
      .def("floors",
           [](const Table& self) {
             std::vector<Count> counts(self.floors.size());
             for (size_t i = 0; i < counts.size(); ++i) counts[i] = self.floors[i].count();
             return to_array(std::move(counts));
           })
      .def("counts",
           [](const Table& self) { return std::pair(to_array(self.seen), to_array(self.missed)); });
}

const Kernels kernels([](nb::module_& m) {
  m.def("floor_homes",
        [](const Keys& keys, u32 floors) { return to_array(homes_of(keys, floors)); });
  bind<i64, u16>(m, "NarrowMisraGries");
  bind<i64, u32>(m, "MisraGries");
  bind<i64, u64>(m, "WideMisraGries");
  bind<double, u64>(m, "RealMisraGries");
});

}  // namespace
}  // namespace onepass
