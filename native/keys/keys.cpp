// Reading a column of keys, whole or in part.
#include "keys.hpp"

#include <numeric>
#include <span>

#include "bits.hpp"

namespace onepass {

Keys Keys::owning(KeyList list, bool may_miss) {
  const auto kept = std::make_shared<const KeyList>(std::move(list));
  return {Owned{kept.get()}, kept->size(), nullptr, kept->size(), may_miss, {kept}, {}};
}

namespace {

// Each loop is a function of its own, so that it has all the registers to itself.
template <class From, class Take>
__attribute__((noinline)) void each(From from, const Keys::Row* rows, size_t start, size_t end,
                                    Take take) {
  if (rows) {
    for (size_t i = start; i < end; ++i) take(i - start, rows[i] < 0 ? Key{} : from[rows[i]]);
    return;
  }
  for (size_t i = start; i < end; ++i) take(i - start, from[i]);
}

// The keys at the rows `pick(i)`. A negative one gives a missing key, whose row is -1.
template <class Pick>
Keys selected(const Keys& keys, size_t count, Pick pick) {
  using Row = Keys::Row;
  using Picked = decltype(pick(0));
  require(keys.size <= INT32_MAX, "too many keys to take some of them at once");
  const std::shared_ptr<Row[]> taken(new Row[count + 1]);
  const auto [missing, bad] =
      tuned([=, to = taken.get(), rows = keys.rows, limit = Picked(keys.size)]() INLINE {
        Picked bad = 0;
        Row missing = 0;
        for (size_t i = 0; i < count; ++i) {
          bad |= pick(i) >= limit;
          missing |= to[i] = std::max<Picked>(pick(i), -1);
        }
        if (rows && !bad) {
          for (size_t i = 0; i < count; ++i) missing |= to[i] = to[i] < 0 ? -1 : rows[to[i]];
        }
        return std::pair(missing < 0, bad != 0);
      });
  require(!bad, "a row lies outside the keys");
  // Only these two storages hold missing keys themselves.
  const bool holes = keys.may_miss && (std::holds_alternative<Keys::Spans>(keys.storage) ||
                                       std::holds_alternative<Keys::Owned>(keys.storage));
  return {keys.storage,     keys.stored, taken.get(), count,
          holes || missing, keys.owners, taken,       missing};
}

// The places of the values that are not negative, unless that is all of them.
template <class T>
std::optional<std::vector<i64>> not_negative(const T* values, size_t size) {
  const auto all_in = [=](size_t start, size_t end) INLINE {
    T signs = 0;
    for (size_t i = start; i < end; ++i) signs |= values[i];
    return signs >= 0;
  };
  if (tuned([=]() INLINE { return all_in(0, size); })) return {};
  std::vector<i64> found(size + 1);
  found.resize(tuned([=, to = found.data()]() INLINE {
    constexpr size_t kRun = 32;  // most runs have none missing
    size_t count = 0, i = 0;
    while (i < size) {
      if (i + kRun <= size && all_in(i, i + kRun)) {
        for (size_t j = 0; j < kRun; ++j) to[count + j] = i + j;
        i += kRun, count += kRun;
        continue;
      }
      for (const size_t end = std::min(i + kRun, size); i < end; ++i)
        to[count] = i, count += values[i] >= 0;
    }
    return count;
  }));
  return found;
}

}  // namespace

void Keys::read(size_t start, size_t count, Key* out) const {
  const auto take = [=](size_t i, const Key& key) INLINE {
    const u64 rest = key.rest();
    out[i].word = key.word, std::memcpy(reinterpret_cast<u8*>(out + i) + 8, &rest, 8);
  };
  std::visit([&](const auto from) { each(from, rows, start, start + count, take); }, storage);
}

Keys Keys::take(const i64* picks, size_t count) const {
  return selected(*this, count, [=](size_t i) INLINE { return picks[i]; });
}

Keys Keys::indexed(const i32* indices, size_t count, const u8* valid, size_t offset) const {
  // The index in a null slot may be anything, so nulls are put in before the rows are checked.
  const std::unique_ptr<i32[]> marked(new i32[count]);
  i32* const to = marked.get();
  if (!indices) std::iota(to, to + count, 0);
  if (indices && valid) std::copy_n(indices, count, to);
  for (size_t bit = offset, end = offset + count; valid && bit < end;) {
    u64 word = 0;
    const size_t bits = std::min<size_t>(end - bit, 56);
    std::memcpy(&word, valid + bit / 8, (bit % 8 + bits + 7) / 8);
    for (u64 nulls = ~word >> bit % 8 & ((u64(1) << bits) - 1); nulls; nulls &= nulls - 1)
      to[bit - offset + std::countr_zero(nulls)] = -1;
    bit += bits;
  }
  const i32* picks = indices && !valid ? indices : to;
  return selected(*this, count, [=](size_t i) INLINE { return picks[i]; });
}

Keys Keys::values_used() const {
  std::vector<u8> used(stored);
  u8* const marks = used.data();
#pragma GCC unroll 8
  for (const Row row : std::span(rows, size)) marks[row] = true;
  std::vector<Row> picks(stored + 1);
  size_t count = 0;
  for (size_t i = 0; i < stored; ++i) picks[count] = i, count += marks[i];
  const Keys values{storage, stored, nullptr, stored, may_miss, owners, {}};
  if (count == stored) return values;
  return selected(values, count, [from = picks.data()](size_t i) INLINE { return from[i]; });
}

Keys Keys::without_nulls(const u8* valid, size_t offset) const {
  require(size <= INT32_MAX, "too many keys to take some of them at once");
  const std::unique_ptr<i32[]> places(new i32[size + 8]);
  const size_t count = tuned([=, to = places.get(), end = offset + size]() INLINE {
    size_t count = 0;
    const auto take = [&](size_t byte, u32 bits) INLINE {
      using Places = i32 __attribute__((vector_size(32)));
      using Bytes = u8 __attribute__((vector_size(8)));
      const Places found =
          __builtin_convertvector(load<Bytes>(&kSetBits[bits]), Places) + i32(8 * byte - offset);
      std::memcpy(to + count, &found, sizeof found), count += std::popcount(bits);
    };
    u32 wanted = 255 << offset % 8;
    for (size_t byte = offset / 8; byte < end / 8; ++byte, wanted = 255)
      take(byte, valid[byte] & wanted);
    if (end % 8) take(end / 8, valid[end / 8] & wanted & ((1 << end % 8) - 1));
    return count;
  });
  return selected(*this, count, [picks = places.get()](size_t i) INLINE { return picks[i]; });
}

std::optional<std::vector<i64>> Keys::present() const {
  if (!may_miss) return {};
  const auto* spans = std::get_if<Spans>(&storage);
  if (spans && !rows) return not_negative(spans->starts, size);  // no key need be read
  if (!spans && !std::holds_alternative<Owned>(storage))
    return rows ? not_negative(rows, size) : std::nullopt;
  std::vector<i32> signs(size);
  if (spans) {
    for (size_t i = 0; i < size; ++i) signs[i] = -(rows[i] < 0 || spans->starts[rows[i]] < 0);
  } else {
    for_each([&](size_t i, const Key& key) { signs[i] = -(key.kind == Kind::null); });
  }
  return not_negative(signs.data(), size);
}

}  // namespace onepass
