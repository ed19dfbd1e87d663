#include "queues.hpp"

#include <nanobind/stl/optional.h>
#include <nanobind/stl/variant.h>

#include <cmath>

namespace onepass {
namespace {

constexpr i64 kPlainInteger = i64(Kind::integer) << 32;  // as `Key::rest`

INLINE inline Key key_of(u64 word, i64 rest) {
  return std::bit_cast<Key>(std::array<u64, 2>{word, u64(rest)});
}

INLINE inline size_t words_for(const Key& key) {
  return key.has_bytes() ? (key.held_bytes() + 7) / 8 : 1;
}

}  // namespace

void Queues::grow(std::span<const u64> parts) {
  queues_.all().resize(groups() + parts.size());
  for (const u64 part : parts) facts_.push_back({part});
}

size_t Queues::nbytes() const { return queues_.nbytes() + sizeof(Facts) * groups(); }

void Queues::renumber(std::span<const i64> order) {
  permute(queues_.all(), order), permute(facts_, order), due_.clear();
}

// A note is twice the tag, plus 1 if the weight has a fraction.
template <class Visit>
INLINE inline void Queues::for_each(const Queue& queue, bool wide, Visit visit) const {
  for (const u64 *at = queue.words, *end = at + queue.used; at < end;) {
    const i64 note = keyed_ || wide ? *at++ : 0;
    const u64 weight = wide ? *at++ : 1;
    const Key key = key_of(0, keyed_ ? note >> 1 : 0);
    visit(Row{key.has_bytes() ? u64(at) : *at, note >> 1, weight, bool(note & 1)});
    at += words_for(key);
  }
}

INLINE inline void Queues::append(size_t group, const Row& row) {
  const Key key = key_of(row.word, keyed_ ? row.tag : 0);
  u64* to = extend(group, (keyed_ || wide_) + wide_ + words_for(key));
  if (keyed_ || wide_) *to++ = 2 * row.tag + row.fraction;
  if (wide_) *to++ = row.weight;
  key.has_bytes() ? copy_bytes((u8*)to, key.data(), key.held_bytes()) : void(*to = row.word);
}

INLINE inline u64* Queues::extend(size_t group, size_t words) {
  Queue& queue = queues_[group];
  if (queue.used + words > queue.room) [[unlikely]]
    make_room(group, words);
  return queue.words + std::exchange(queue.used, queue.used + words);
}

void Queues::make_room(size_t group, size_t words) {
  Queue& queue = queues_[group];
  if (queue.used > 32) relieve(group);
  if (2 * size_t(queue.used) > queue.room || queue.used + words > queue.room)
    queues_.reserve(queue,
                    std::max({2 * size_t(queue.room), queue.used + words, size_t(keyed_ ? 8 : 4)}));
}

void Queues::relieve(size_t group) {
  if (is_due(group)) due_.push_back(group);
}

size_t Queues::rows(size_t group) const {
  if (!keyed_) return wide_ ? queues_[group].used / 3 : queues_[group].used;
  size_t count = 0;
  for_each(queues_[group], wide_, [&](const Row&) INLINE { ++count; });
  return count;
}

void Queues::clear(size_t group, size_t rows, bool again) {
  facts_[group].gone += rows, queues_[group].used = 0;
  if (!again || queues_[group].room > 32 * run) queues_.release(queues_[group]);
}

void Queues::widen() {
  if (std::exchange(wide_, true)) return;
  for (size_t group = 0; group < groups(); ++group) {
    Queue old = std::exchange(queues_[group], {});
    queues_.reserve(queues_[group], (keyed_ ? 2 : 3) * size_t(old.used));
    for_each(old, false, [&](const Row& row) { append(group, row); });
    queues_.release(old);
  }
}

// Calls `append(i)` for each row. Among many groups, it first fetches the end of that row's queue.
template <class Append>
INLINE inline void Queues::deal(const i64* groups, size_t count, Append append) {
  constexpr size_t kAhead = 16;
  size_t i = 0;
  for (const Queue* queues = queues_.all().data(); queues_.size() > 512 && i + 2 * kAhead < count;
       ++i) {
    __builtin_prefetch(queues + groups[i + 2 * kAhead]);
    const Queue& soon = queues[groups[i + kAhead]];
    __builtin_prefetch(soon.words + soon.used, 1);
    append(i);
  }
  for (; i < count; ++i) append(i);
}

void Queues::push(const i64* groups, const Run& rows) {
  if (!rows.plain()) widen();
  if (!keyed_ && !wide_) {
    return deal(groups, rows.size, [=, this, words = rows.words](size_t i) INLINE {
      *extend(groups[i], 1) = words[i];
    });
  }
  Key keys[kBlock];
  for (size_t start = 0; start < rows.size; start += kBlock) {
    const size_t count = std::min(kBlock, rows.size - start);
    if (keyed_) rows.keys.read(start, count, keys);
    deal(groups + start, count, [&](size_t j) INLINE {
      const size_t i = start + j;
      Row row{keyed_ ? keys[j].word : rows.words[i], 0, u64(rows.whole ? rows.whole[i] : 1), false};
      row.tag = keyed_ ? keys[j].rest() : rows.tags ? rows.tags[i] : 0;
      if (rows.real) {
        const double weight = rows.real[i];
        row.fraction = weight != std::trunc(weight) || std::fabs(weight) >= 0x1p63;
        row.weight = row.fraction ? std::bit_cast<u64>(weight) : i64(weight);
      }
      append(groups[i], row);
    });
  }
}

void Queues::append(const Queues& other, std::span<const i64> numbers) {
  require(&other != this && other.keyed_ == keyed_, "these queues do not fit");
  require(numbers.size() == other.groups(), "one number for each group");
  if (other.wide_) widen();
  for (size_t theirs = 0; theirs < numbers.size(); ++theirs) {
    const size_t group = numbers[theirs];
    facts_[group].gone += other.facts_[theirs].gone;
    for_each(other.queues_[theirs], other.wide_, [&](const Row& row) { append(group, row); });
  }
}

const Run& Queues::read(std::span<const i64> groups) {
  auto& [run, keys, words, tags, whole, real] = scratch_;
  run.tags = run.whole = nullptr, run.real = nullptr;
  if (!keyed_ && !wide_ && groups.size() == 1) {
    run.words = queues_[groups[0]].words, run.size = queues_[groups[0]].used;
    return run;
  }
  keys.clear(), words.clear(), tags.clear(), whole.clear(), real.clear();
  bool tagged = false, weighed = false, fractions = false;
  for (const i64 group : groups) {
    for_each(queues_[group], wide_, [&](const Row& row) INLINE {
      words.push_back(row.word), tagged |= row.tag != (keyed_ ? kPlainInteger : 0);
      tags.push_back(row.tag);
      if (!wide_) return;
      whole.push_back(row.weight);
      real.push_back(row.fraction ? std::bit_cast<double>(row.weight) : i64(row.weight));
      weighed |= row.weight != 1, fractions |= row.fraction;
    });
  }
  run.size = words.size(), run.words = (const u64*)words.data();
  for (size_t i = 0; keyed_ && tagged && i < run.size; ++i) keys.push(key_of(words[i], tags[i]));
  if (keyed_) run.keys = tagged ? Keys::borrowing(keys) : Keys::borrowing(words);
  if (tagged && !keyed_) run.tags = tags.data();
  if (fractions) run.real = real.data();
  if (weighed && !fractions) run.whole = whole.data();
  return run;
}

namespace {

template <class T>
const T* column(const std::optional<In<T>>& values, size_t size) {
  require(!values || values->size() == size, "one value for each row");
  return values ? values->data() : nullptr;
}

template <class Weight>
void push(Queues& self, In<i64> groups, std::variant<const Keys*, In<i64>> items,
          std::optional<In<i64>> tags, std::optional<In<Weight>> weights) {
  Run rows;
  rows.size = groups.size(), rows.tags = column(tags, rows.size);
  require(self.keyed() == !items.index(), "these queues hold another sort of item");
  if (self.keyed()) {
    rows.keys = *std::get<0>(items);
    require(rows.keys.size == rows.size, "one key for each row");
  } else {
    rows.words = (const u64*)column(std::optional(std::get<1>(items)), rows.size);
  }
  if constexpr (std::is_integral_v<Weight>) {
    rows.whole = column(weights, rows.size);
  } else {
    rows.real = column(weights, rows.size);
  }
  Released release;
  self.push(checked_groups(groups, self.groups()).data(), rows);
}

template <class T>
nb::object copied(const T* values, size_t size) {
  return values ? nb::cast(to_array(std::vector<T>(values, values + size))) : nb::none();
}

nb::tuple read(Queues& self, In<i64> groups) {
  const Run& run = self.read(checked_groups(groups, self.groups()));
  KeyList keys;
  if (self.keyed()) run.keys.for_each([&](size_t, const Key& key) { keys.push(key); });
  const auto* words = (const i64*)run.words;
  const auto rows =
      nb::make_tuple(self.keyed() ? nb::cast(Keys::owning(std::move(keys), false))
                                  : nb::cast(to_array(std::vector<i64>(words, words + run.size))),
                     copied(run.tags, run.size),
                     run.real ? copied(run.real, run.size) : copied(run.whole, run.size));
  return self.forget_reading(), rows;
}

// An array of `(self.*figure)(group)`, for each of some groups.
template <auto figure>
Out<i64> each(Queues& self, In<i64> groups) {
  std::vector<i64> figures;
  for (const i64 group : checked_groups(groups, self.groups()))
    figures.push_back((self.*figure)(group));
  return to_array(std::move(figures));
}

void set_rows_ever(Queues& self, In<i64> counts) {
  require(counts.size() == self.groups(), "one count for each group");
  for (size_t group = 0; group < counts.size(); ++group) self.set_rows_ever(group, counts(group));
}

void renumber(Queues& self, In<i64> order) {
  require(order.size() == self.groups(), "one place for each group");
  self.renumber(checked_groups(order, self.groups()));
}

const Kernels kernels(
    [](nb::module_& m) {
      using Self = Queues;
      const auto tags = "tags"_a.none();
      nb::class_<Self>(m, "Queues")
          .def(nb::init<bool>())
          .def("__deepcopy__", [](const Self& self, nb::handle) { return Self(self); })
          .def("__len__", &Self::groups)
          .def_rw("patience", &Self::patience)
          .def_rw("run", &Self::run)
          .def_prop_ro("nbytes", &Self::nbytes)
          .def("grow", [](Self& self, In<u64> parts) { self.grow({parts.data(), parts.size()}); })
          .def("push", push<i64>, "groups"_a, "items"_a, tags, "weights"_a.none().noconvert())
          .def("push", push<double>, "groups"_a, "items"_a, tags, "weights"_a)
          .def("append",
               [](Self& self, const Self& other, In<i64> numbers) {
                 self.append(other, checked_groups(numbers, self.groups()));
               })
          .def("read", read)
          .def("clear",
               [](Self& self, size_t group) {
                 self.clear(group, self.rows(self.checked(group)), false);
               })
          .def("take_due", [](Self& self) { return to_array(self.take_due()); })
          .def("renumber", renumber)
          .def("parts", each<&Self::part>)
          .def("rows", each<&Self::rows>)
          .def("rows_ever", each<&Self::rows_ever>)
          .def("set_rows_ever", set_rows_ever);
    },
    Kernels::base);

}  // namespace
}  // namespace onepass
