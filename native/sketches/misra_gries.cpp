// How TopK's counters take keys.
#include "misra_gries.hpp"

#include "../keys/secret.hpp"

namespace onepass {

constexpr size_t kMost = KeyTable::Block::kMost;
constexpr double kMostly = 0.6;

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
void MisraGries<Count>::update(const Keys& keys, const Count* weights, Count sum) {
  total += sum;
  if (floors.widen(total / capacity)) floors.occupy(homes_);
  if (weights) return absorb(keys, [=](size_t i) { return weights[i]; });
  const bool repeats = keys.rows && !keys.gaps && keys.size >= 4 * keys.stored;
  if (!repeats || floors.size() || table.size() + keys.stored > 2 * capacity)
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

template <class Count>
template <class Weight>
void MisraGries<Count>::absorb(const Keys& keys, Weight weight) {
  Keys some = keys;
  for (KeyTable::Block block(keys); block.advance();) {
    const auto own = [&weight, start = block.start](size_t i) { return weight(start + i); };
    const auto filter_from = [&](size_t first) {
      return floors.visit(
          [&](auto& cells) { return filter(block, first, own, cells.data(), some); });
    };
    size_t at = floors.size() ? filter_from(0) : admit_all(block, own);
    for (; at < block.count; at = filter_from(at)) purge();
  }
}

// These two take a block's keys until a new one finds the table full, and return where that was.

template <class Count>
template <class Weight>
size_t MisraGries<Count>::admit_all(KeyTable::Block& block, Weight weight) {
  i32 numbers[kMost];
  const size_t end = table.insert(block, 0, 2 * capacity, numbers);
  seen.resize(table.size()), missed.resize(table.size(), bar);
  Count* const counts = seen.data();
#pragma GCC unroll 4
  for (size_t i = 0; i < end; ++i) counts[numbers[i]] += weight(i);
  return end;
}

// No step branches on a key: each lists the places in the block that go on to the next. `some` is
// a copy of the block's column, to be pointed at the keys that their floors refuse.
template <class Count>
template <class Weight, class Cell>
size_t MisraGries<Count>::filter(KeyTable::Block& block, size_t first, Weight weight, Cell* cells,
                                 Keys& some) {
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
                                 size = u32(floors.size())]() INLINE {
    u64 digests[kMost];
    const auto digest_each = [&](auto of) INLINE {
#pragma GCC unroll 2
      for (size_t j = 0; j < offers; ++j) digests[j] = of(offered[j]);
    };
    if (words && !block.column.rows) Keys::fetch(words + block.start, block.count);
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
      Cell* const at = cells + homes[j];
      Cell cell = before[j] = *at;
      refused[count] = j, count += cell.refuses(weight(offered[j]), bar), *at = cell;
    }
    return count;
  });

  Keys::Row rows[kMost];
  u16 places[kMost], fresh[kMost + 1];
  i32 given[kMost];
  for (size_t r = 0; r < refusals; ++r) rows[r] = row(places[r] = offered[refused[r]]);
  some.rows = rows, some.size = refusals;
  KeyTable::Block entering(some);
  const size_t old = table.size();
  size_t taken = 0;
  if (entering.advance()) {
    if (!words) entering.copy_from(block, places, spelled);
    taken = table.insert(entering, 0, 2 * capacity, given);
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
    for (size_t j = offers; j-- > refused[taken];) cells[homes[j]] = before[j];
    holds = places[taken] - first - refused[taken];
  }
#pragma GCC unroll 4
  for (size_t h = 0; h < holds; ++h) counts[numbers[held[h]]] += weight(held[h]);
  return taken < refusals ? places[taken] : block.count;
}

// Raises the bar to the (capacity + 1)-th largest upper bound, and keeps the keys above it. Each
// of the others raises its floor to its upper bound.
template <class Count>
void MisraGries<Count>::purge() {
  const size_t size = seen.size();
  if (!floors.size()) set_floors(std::vector(kFloorsPerKey * capacity, bar));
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
  if (count > capacity) {
    std::vector<Count> upper(count);
    for (size_t i = 0; i < count; ++i) upper[i] = seen[kept[i]] + missed[kept[i]];
    count = keep_above(select(upper.data(), count, capacity));
  }
  floors.visit([&]<class Cell>(std::vector<Cell>& cells) {
    for (size_t i = 0; i < size; ++i) {
      const Count upper = seen[i] + missed[i];
      cells[homes_[i]] = Cell::at(std::max(cells[homes_[i]].count(), upper * (upper <= bar)));
    }
  });
  kept.resize(count);
  for (size_t i = 0; i < count; ++i)
    seen[i] = seen[kept[i]], missed[i] = missed[kept[i]], homes_[i] = homes_[kept[i]];
  seen.resize(count), missed.resize(count), homes_.resize(count);
  table.retain(kept), floors.occupy(homes_);
}

// These are the floors of the table as it now is. There may be none.
template <class Count>
void MisraGries<Count>::set_floors(std::span<const Count> counts) {
  floors.widen(total / capacity), floors.assign(counts);
  if (counts.size()) floors.occupy(homes_ = homes_of(table.column(), counts.size()));
}

template i64 select(i64*, size_t, size_t);
template double select(double*, size_t, size_t);
template void MisraGries<i64>::update(const Keys&, const i64*, i64);
template void MisraGries<double>::update(const Keys&, const double*, double);
template void MisraGries<i64>::set_floors(std::span<const i64>);
template void MisraGries<double>::set_floors(std::span<const double>);

}  // namespace onepass
