// Reading a column of keys: as keys, as fingerprints, or in part.
#include "keys.hpp"

#include "short_text.hpp"

namespace onepass {

Keys Keys::owning(KeyList list, bool may_miss) {
  const auto kept = std::make_shared<const KeyList>(std::move(list));
  return {Owned{kept.get()}, kept->size(), nullptr, kept->size(), may_miss, {kept}, {}};
}

namespace {

// Each loop is a function of its own, so that it has all the registers to itself.
template <class From, class Take>
__attribute__((noinline)) void each(From from, const i64* rows, size_t start, size_t end,
                                    Take take) {
  if (rows) {
    for (size_t i = start; i < end; ++i) take(i - start, rows[i] < 0 ? Key{} : from[rows[i]]);
    return;
  }
  for (size_t i = start; i < end; ++i) take(i - start, from[i]);
}

// Fingerprints the leading keys in whole runs of short texts, and returns how many that was.
#if defined(__x86_64__)
template <class From>
AVX512 size_t hash_short_texts(const From from, const i64* rows, size_t start, size_t count,
                               const Hasher& hash, u64* out) {
  size_t done = 0;
  if constexpr (!std::is_same_v<From, Keys::Words>) {
    ShortTexts texts;
    for (u64 wrong = 0; done + texts.kMost <= count && std::popcount(wrong) < 32;
         done += texts.kMost) {
      const size_t first = start + done;
#pragma GCC unroll 4
      for (size_t i = 0; i < texts.kMost; ++i) {
        const auto [data, size] = from.text(rows ? rows[first + i] : first + i);
        texts.set(i, data, size);
      }
      wrong = texts.hash(hash.text, out + done);
      for (u64 left = wrong; left; left &= left - 1) {
        const size_t i = std::countr_zero(left);
        out[done + i] = hash(from[rows ? rows[first + i] : first + i]);
      }
    }
  }
  return done;
}
#endif

}  // namespace

void Keys::read(size_t start, size_t count, Key* out) const {
  const auto take = [=](size_t i, const Key& key) INLINE {
    const u64 rest = key.rest();
    out[i].word = key.word, std::memcpy(reinterpret_cast<u8*>(out + i) + 8, &rest, 8);
  };
  std::visit([&](const auto from) { each(from, rows, start, start + count, take); }, storage);
}

Keys Keys::take(const i64* picks, size_t count) const {
  const std::shared_ptr<i64[]> taken(new i64[count + 1]);
  const auto [missing, bad] = tuned([=, to = taken.get(), rows = rows, limit = i64(size)]() INLINE {
    i64 missing = 0, bad = 0;
    for (size_t i = 0; i < count; ++i) missing |= picks[i], bad |= picks[i] >= limit;
    if (!rows) std::copy_n(picks, count, to);
    for (size_t i = 0; rows && !bad && i < count; ++i)
      missing |= to[i] = picks[i] < 0 ? -1 : rows[picks[i]];
    return std::pair(missing < 0, bad != 0);
  });
  require(!bad, "a row lies outside the keys");
  // Only these two storages hold missing keys themselves.
  const bool holes = may_miss && (std::holds_alternative<Spans>(storage) ||
                                  std::holds_alternative<Owned>(storage));
  return {storage, stored, taken.get(), count, holes || missing, owners, taken, missing};
}

std::optional<std::vector<i64>> Keys::present() const {
  if (!may_miss) return {};
  std::vector<i64> found(size + 1);
  size_t count = 0;
  const auto note = [&count, to = found.data()](size_t i, bool here)
                        INLINE { to[count] = i, count += here; };
  const auto* spans = std::get_if<Spans>(&storage);
  if (std::holds_alternative<Owned>(storage) || (spans && rows)) {
    for_each([&](size_t i, const Key& key) { note(i, key.kind != Kind::null); });
  } else if (const i64* signs = spans ? spans->starts : rows) {  // no key need be read
    for (size_t i = 0, end = size; i < end; ++i) note(i, signs[i] >= 0);
  }
  if (count == size) return {};
  found.resize(count);
  return found;
}

Fingerprinter::Fingerprinter(const Keys& keys, u64 seed) : keys_(keys), hasher_(seed) {
  // A view that no row refers to may point anywhere.
  const bool views = std::holds_alternative<Keys::Views>(keys.storage);
  if (!keys.rows || keys.size < 2 * keys.stored || keys.integers() || views) return;
  const Keys values{keys.storage, keys.stored, nullptr, keys.stored, keys.may_miss, {}, {}};
  known_.assign(keys.stored + 1, hasher_(Key{}));
  Fingerprinter(values, seed).read(0, keys.stored, known_.data() + 1);
}

void Fingerprinter::read(size_t start, size_t count, u64* out) {
  const Hasher hash = hasher_;
  const i64* rows = keys_.rows ? keys_.rows + start : nullptr;
  if (!known_.empty()) {
    const u64* known = known_.data() + 1;  // a missing key is row -1
    for (size_t i = 0; i < count; ++i) out[i] = known[std::max<i64>(rows[i], -1)];
    return;
  }
  if (const i64* words = keys_.integers()) {
    return tuned([=]() INLINE {
      if (rows) {
        for (size_t i = 0; i < count; ++i) out[i] = words[rows[i]];
        for (size_t i = 0; i < count; ++i) out[i] = hash.mix(out[i]);
        return;
      }
      const i64* from = words + start;
      size_t i = 0;
      for (; i + 32 <= count; i += 32) {
        // Hashing alternates with other work, so the hardware's own prefetching falls behind.
        for (size_t j = 0; j < 32; j += 8) __builtin_prefetch(from + i + j + kBlock, 0, 2);
        for (size_t j = 0; j < 32; ++j) out[i + j] = hash.mix(from[i + j]);
      }
      for (; i < count; ++i) out[i] = hash.mix(from[i]);
    });
  }
  const auto hash_all = [&](const auto from) {
    size_t done = 0;
#if defined(__x86_64__)
    if (cpu == Cpu::avx512 && !keys_.gaps) {
      done = hash_short_texts(from, keys_.rows, start, count, hash, out);
    }
#endif
    const auto take = [&hash, to = out + done](size_t i, const Key& key)
                          INLINE { to[i] = hash(key); };
    each(from, keys_.rows, start + done, start + count, take);
  };
  std::visit(hash_all, keys_.storage);
}

}  // namespace onepass
