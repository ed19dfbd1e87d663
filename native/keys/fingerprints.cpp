// The fingerprints of a column of keys.
#include "bits.hpp"
#include "keys.hpp"

namespace onepass {
namespace {

// Some keys of one kind that holds bytes. XXH3 branches on the size, which in real text cannot be
// predicted. So the keys are sorted into its ranges of size, and each range has a loop of its own.
struct Run {
  static constexpr size_t kMost = 64;

  const u8* data[kMost];
  u32 sizes[kMost];  // 0 for a key of another kind

  // Writes the first `count` fingerprints, and returns the places of those that it has left out.
  u64 hash(Hasher hasher, Kind kind, size_t count, u64* out) const;
};

// Texts that look like integers of up to 16 digits, set aside to be read and mixed in one loop.
struct Numerals {
  u64 high[Run::kMost], low[Run::kMost];  // as `digit_word` gives them
  u8 places[Run::kMost];

  // Writes their fingerprints, and returns the places of those that were no integers after all.
  INLINE u64 hash(Mixer mix, size_t count, u64* out) {
    u64 hashes[Run::kMost], any_wrong = 0, wrong = 0;
    for (size_t i = 0; i < count; ++i) {
      any_wrong |= non_digits(high[i]) | non_digits(low[i]);
      hashes[i] = mix(u64(digits_value(high[i])) * 100'000'000 + digits_value(low[i]));
    }
    for (size_t i = 0; i < count; ++i) out[places[i]] = hashes[i];
    for (size_t i = 0; any_wrong && i < count; ++i)
      wrong |= u64(bool(non_digits(high[i]) | non_digits(low[i]))) << places[i];
    return wrong;
  }
};

u64 Run::hash(Hasher hasher, Kind kind, size_t count, u64* out) const {
  return tuned([=, this]() INLINE {
    const xxh3::Seeded xxh3 = hasher.of_bytes(kind);
    u8 capped[kMost];
    for (size_t i = 0; i < kMost; ++i) capped[i] = std::min<u32>(sizes[i], 255);
    u64 left = ~u64(0) >> (kMost - count), others = left & at_most(capped, 0);
    left &= ~others;
    const auto each_up_to = [&](size_t longest, auto visit) INLINE {
      const u64 places = left ? left & at_most(capped, longest) : 0;
      left ^= places;
      for_each_bit(places, [&](size_t i) INLINE {
        // The keys to come mostly follow these in memory.
        for (size_t line = 0; line < longest; line += 64)
          __builtin_prefetch(data[i] + Keys::kAhead + line);
        visit(i, data[i], size_t(sizes[i]));
      });
    };

    Numerals numerals;
    size_t found = 0;
    const auto note = [&](size_t i, u64 high, u64 low) INLINE {
      numerals.high[found] = high, numerals.low[found] = low, numerals.places[found++] = i;
    };
    // Says whether the key needs no more: one with a sign is left out, and others are noted.
    const auto set_aside = [&](size_t i, const u8* text, size_t size) INLINE {
      if (kind != Kind::text || (text[0] == '0' && size > 1)) return false;
      if (text[0] < '0' || size > 16)
        others |= u64(1) << i;
      else if (size > 8)
        note(i, (load<u64>(text) ^ kZeros) << 8 * (16 - size), load<u64>(text + size - 8) ^ kZeros);
      else
        note(i, 0, digit_word(text, size));
      return true;
    };
    each_up_to(3, [&](size_t i, const u8* text, size_t size) INLINE {
      if (!starts_as_integer<u8>(text) || !set_aside(i, text, size)) out[i] = xxh3.to_3(text, size);
    });
    each_up_to(8, [&](size_t i, const u8* text, size_t size) INLINE {
      if (!starts_as_integer<u32>(text) || !set_aside(i, text, size))
        out[i] = xxh3.to_8(text, size);
    });
    each_up_to(16, [&](size_t i, const u8* text, size_t size) INLINE {
      if (size <= 8 || size > 16) __builtin_unreachable();
      if (!starts_as_integer<u64>(text) || !set_aside(i, text, size))
        out[i] = xxh3.to_16(text, size);
    });
    each_up_to(32, [&](size_t i, const u8* text, size_t size) INLINE {
      if (starts_as_integer<u64>(text) && size <= 20) [[unlikely]]
        others |= u64(1) << i;
      else
        out[i] = xxh3.to_128(text, size, 1);
    });
#pragma GCC unroll 3
    for (size_t pairs = 2; pairs <= 4; ++pairs) {
      each_up_to(32 * pairs, [&](size_t i, const u8* text, size_t size)
                                 INLINE { out[i] = xxh3.to_128(text, size, pairs); });
    }
    each_up_to(240, [&](size_t i, const u8* text, size_t size)
                        INLINE { out[i] = xxh3.to_240(text, size); });
    return left | others | (found ? numerals.hash(hasher.mix, found, out) : 0);
  });
}

template <class From>
void hash_all(From from, const Keys& keys, Hasher hasher, size_t start, size_t count, u64* out) {
  const Keys::Row* const rows = keys.rows;
  const auto key_at = [=](size_t i) INLINE {
    return !rows ? from[i] : rows[i] < 0 ? Key{} : from[rows[i]];
  };
  Run run{};
  for (const size_t end = start + count; start < end; start += run.kMost, out += run.kMost) {
    const size_t size = std::min(run.kMost, end - start);
    const Kind first = key_at(start).kind, kind = holds_bytes(first) ? first : Kind::text;
    tuned([=, &run, gaps = keys.gaps]() INLINE {
      const auto fill = [&](auto bytes_of) INLINE {
        for (size_t i = 0; i < size; ++i) std::tie(run.data[i], run.sizes[i]) = bytes_of(start + i);
      };
      if (!rows)
        fill([=](size_t i) INLINE { return from.bytes(i, kind); });
      else if (!gaps)
        fill([=](size_t i) INLINE { return from.bytes(rows[i], kind); });
      else
        fill([=](size_t i)
                 INLINE { return rows[i] < 0 ? Keys::Text{} : from.bytes(rows[i], kind); });
      from.fetch_ahead(rows ? std::max(rows[start], 0) : start, run.kMost);
    });
    for_each_bit(run.hash(hasher, kind, size, out),
                 [&](size_t i) INLINE { out[i] = hasher(key_at(start + i)); });
  }
}

void hash_all(Keys::Words from, const Keys& keys, Hasher hasher, size_t start, size_t count,
              u64* out) {
  const Keys::Row* const rows = keys.rows ? keys.rows + start : nullptr;
  if (keys.gaps || (rows && from.kinds)) {
    for (size_t i = 0; i < count; ++i) out[i] = hasher(rows[i] < 0 ? Key{} : from[rows[i]]);
    return;
  }
  tuned([=]() INLINE {
    // Hashing alternates with other work, so the hardware's own prefetching falls behind.
    const auto in_runs = [=](auto hash_run) INLINE {
      size_t i = 0;
      for (; i + 32 <= count; i += 32)
        from.fetch_ahead(rows ? rows[i] : start + i, rows ? 40 : 32), hash_run(i, 32);
      hash_run(i, count - i);
    };
    if (rows) {
      in_runs([=](size_t at, size_t size) INLINE {
        for (size_t i = at; i < at + size; ++i) out[i] = from.words[rows[i]];
      });
      for (size_t i = 0; i < count; ++i) out[i] = hasher.of_word(out[i], from.kind);
    } else if (from.kinds) {
      in_runs([=](size_t at, size_t size) INLINE {
        u64* __restrict const to = out + at;
        for (size_t i = 0; i < size; ++i)
          to[i] = hasher.of_word(from.words[start + at + i], Kind(from.kinds[start + at + i]));
      });
    } else {
      in_runs([=](size_t at, size_t size) INLINE {
        u64* __restrict const to = out + at;
        for (size_t i = 0; i < size; ++i)
          to[i] = hasher.of_word(from.words[start + at + i], from.kind);
      });
    }
  });
}

}  // namespace

Fingerprinter::Fingerprinter(const Keys& keys, u64 seed) : keys_(keys), hasher_(seed) {
  // A view that no row refers to may point anywhere.
  const bool views = std::holds_alternative<Keys::Views>(keys.storage);
  if (!keys.rows || keys.size < 2 * keys.stored || views) return;
  const Keys values{keys.storage, keys.stored, nullptr, keys.stored, keys.may_miss, {}, {}};
  known_.assign(keys.stored + 1, hasher_(Key{}));
  Fingerprinter(values, seed).read(0, keys.stored, known_.data() + 1);
}

void Fingerprinter::read(size_t start, size_t count, u64* out) {
  if (known_.empty()) {
    return std::visit([&](auto from) { hash_all(from, keys_, hasher_, start, count, out); },
                      keys_.storage);
  }
  const u64* const known = known_.data() + 1;  // a missing key is row -1
  const Keys::Row* const rows = keys_.rows + start;
  for (size_t i = 0; i < count; ++i) out[i] = known[rows[i]];
}

}  // namespace onepass
