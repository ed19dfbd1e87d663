// The first stage of reading text: one bit for each byte, set where a record or a field ends.
#pragma once

#include "spans.hpp"

namespace onepass::text {

// As `Syntax` in src/onepass/io/blocks.py. The characters are ASCII, or kNone.
struct Syntax {
  static constexpr u8 kNone = 0x80;
  u8 newline = '\n', delimiter = kNone, quote = kNone;
  bool escape = false, trim = false;

  INLINE bool delimited() const { return delimiter != kNone; }
  INLINE bool quoted() const { return delimited() && quote != kNone; }
};

// `match` sets a bit of `out` for each of 64 * `words` bytes that is `a` or `b`. It is the only
// step that is written once for each CPU variant.
#if defined(__x86_64__)
AVX512 inline void match_avx512(const u8* data, size_t words, u8 a, u8 b, u64* out) {
#pragma GCC unroll 4
  for (size_t w = 0; w < words; ++w) {
    const __m512i bytes = _mm512_loadu_si512(data + 64 * w);
    const u64 found = _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8(a));
    out[w] = a == b ? found : found | _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8(b));
  }
}

AVX2 inline void match_avx2(const u8* data, size_t words, u8 a, u8 b, u64* out) {
  const auto half = [=](const u8* at) AVX2 {
    const __m256i bytes = _mm256_loadu_si256(reinterpret_cast<const __m256i_u*>(at));
    return u32(_mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(a)) |
                                    _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(b))));
  };
  for (size_t w = 0; w < words; ++w)
    out[w] = u64(half(data + 64 * w + 32)) << 32 | half(data + 64 * w);
}
#endif

inline void match(const u8* data, size_t words, u8 a, u8 b, u64* out) {
#if defined(__x86_64__)
  if (cpu == Cpu::avx512) return match_avx512(data, words, a, b, out);
  if (cpu == Cpu::avx2) return match_avx2(data, words, a, b, out);
#endif
  using Bytes = u8 __attribute__((vector_size(16)));
  using Halves = u64 __attribute__((vector_size(16)));
  std::fill_n(out, words, 0);
  for (size_t i = 0; i < 4 * words; ++i) {
    // Each byte keeps a different bit, and the product adds eight of them up in its top byte.
    const Bytes bytes = load<Bytes>(data + 16 * i);
    const Halves bits = Halves((bytes == a) | (bytes == b)) & 0x8040201008040201;
    const u64 low = bits[0] * 0x0101010101010101 >> 56, high = bits[1] * 0x0101010101010101 >> 56;
    out[i / 4] |= (high << 8 | low) << 16 * (i % 4);
  }
}

// Follows quotes through 64 bytes at a time, by the rules of Python's `csv`. Its members carry one
// bit each from a word to the next.
struct Quotes {
  u64 inside = 0, at_start = 1, closed = 0, wrapped = 0, escaped = 0;

  // The bytes that follow a backslash which is not itself escaped.
  INLINE u64 escapes(u64 backslashes) {
    u64 found = escaped;
    escaped = 0;
    while ((backslashes &= ~found)) {
      const u64 first = backslashes & -backslashes;
      found |= first << 1, escaped = first >> 63, backslashes ^= first;
    }
    return found;
  }

  // Returns the bytes within quotes. `runaways` gets those that go on with a field after a quote of
  // several lines has closed: the sign that a quote was left open and has met the next one.
  // `doubts` gets the line ends within quotes, and whatever goes on after any closing quote.
  INLINE u64 step(u64 quotes, u64 delimiters, u64 ends, u64 padding, u64& runaways, u64& doubts) {
    // Adding a bit to a run of ones carries it to the first byte after the run.
    const u64 breaks = delimiters | ends, starts = breaks << 1 | at_start;
    const u128 padded = u128(starts & padding) + padding;
    at_start = breaks >> 63 | u64(padded >> 64);

    // Quotes open and close in turn, but one that would open in the middle of a field is text.
    u64 within, closers;
    for (;;) {
      within = quotes;
      for (int shift = 1; shift < 64; shift *= 2) within ^= within << shift;
      within ^= -inside;
      closers = quotes & ~within;
      const u64 plain = quotes & within & ~(starts | u64(padded) | closers << 1 | closed);
      if (!plain) break;
      quotes ^= plain & -plain;
    }
    const u64 field = within | closers;
    const u128 after = u128(ends & within) + field + wrapped;
    runaways = u64(after) & ~(field | breaks | padding);
    doubts = (ends & within) | ((closers << 1 | closed) & ~(quotes | breaks));
    inside = within >> 63, closed = closers >> 63, wrapped = after >> 64;
    return within;
  }
};

// Marks text that begins at a record, one stretch at a time. A stretch stays in the L1 cache, so
// it costs little to pass over it once for each character of interest.
class Marker {
 public:
  static constexpr size_t kWords = 64, kBytes = 64 * kWords;

  size_t start = 0, words = 0;  // of the stretch
  u64 ends[kWords];             // of records
  u64 fields[kWords];           // delimiters; without any, the borders between blanks and words
  size_t runaway = SIZE_MAX;    // the first; see `Quotes::step`
  u64 doubts[kWords];           // if `any_doubts`; see `Quotes::step`
  bool any_quotes = false, any_doubts = false;

  INLINE Marker(const u8* data, size_t size, Syntax syntax, bool want_fields)
      : data_(data), size_(size), syntax_(syntax), want_fields_(want_fields) {}

  INLINE bool in_quotes() const { return quotes_.inside; }

  INLINE bool advance() {
    start += 64 * words;
    if (start >= size_) return false;
    const size_t bytes = std::min(kBytes, size_ - start);
    words = (bytes + 63) / 64;
    stretch_ = data_ + start;
    if (bytes % 64) {
      std::memset(tail_ + 64 * (words - 1), 0xff, 64);
      stretch_ = static_cast<u8*>(std::memcpy(tail_, stretch_, bytes));
    }
    match(stretch_, words, '\n', syntax_.delimited() ? '\r' : syntax_.newline, ends);
    if (syntax_.delimited()) {
      mark_delimiters();
    } else if (want_fields_) {
      mark_words();
    }
    return true;
  }

  // Asks for a word of the next stretch, so that it arrives during the work on this one.
  INLINE void prefetch(size_t w) const {
    __builtin_prefetch(data_ + std::min(start + 2 * kBytes + 64 * w, size_), 0, 2);
  }

  INLINE void find(u8 byte, u64* out) const { match(stretch_, words, byte, byte, out); }

 private:
  INLINE void mark_words() {
    u64 blanks[kWords + 1];  // after those of the word before
    blanks[0] = blanks_;
    match(stretch_, words, ' ', '\t', blanks + 1);
    const size_t count = words;
    for (size_t w = 0; w < count; ++w) blanks[w + 1] |= ends[w];
    for (size_t w = 0; w < count; ++w)
      fields[w] = blanks[w + 1] ^ (blanks[w + 1] << 1 | blanks[w] >> 63);
    blanks_ = blanks[count];
  }

  INLINE void mark_delimiters() {
    u64 quotes[kWords], extra[kWords], all_doubts = 0;
    u64 any = quotes_.inside | quotes_.closed | quotes_.wrapped | syntax_.trim;
    any_doubts = false;
    if (syntax_.quoted()) {
      find(syntax_.quote, quotes);
      for (size_t w = 0; w < words; ++w) any |= quotes[w];
    }
    const bool follow = syntax_.quoted() && any;
    if (want_fields_ || follow) find(syntax_.delimiter, fields);
    if (!follow) {
      const u8 last = stretch_[64 * words - 1];
      quotes_ = {.at_start = last == syntax_.delimiter || last == '\n' || last == '\r'};
      return;
    }
    any_quotes = true;
    if (syntax_.escape) {
      find('\\', extra);
      for (size_t w = 0; w < words; ++w) quotes[w] &= ~quotes_.escapes(extra[w]);
    }
    if (syntax_.trim) find(' ', extra);
    for (size_t w = 0; w < words; ++w) {
      u64 runaways;
      const u64 padding = syntax_.trim ? extra[w] & ~fields[w] : 0;
      const u64 within = quotes_.step(quotes[w], fields[w], ends[w], padding, runaways, doubts[w]);
      all_doubts |= doubts[w];
      fields[w] &= ~within, ends[w] &= ~within;
      if (runaways) runaway = std::min(runaway, start + 64 * w + std::countr_zero(runaways));
    }
    any_doubts = all_doubts;
  }

  const u8 *data_, *stretch_ = nullptr;
  size_t size_;
  Syntax syntax_;
  bool want_fields_;
  Quotes quotes_;
  u64 blanks_ = ~u64(0);
  u8 tail_[kBytes];  // the last stretch, filled out with bytes that match nothing
};

INLINE inline bool is_ascii(const u8* data, size_t size) {
  u64 all = 0;
  for (size_t i = 0; i < size / 8; ++i) all |= load<u64>(data + 8 * i);
  for (size_t i = size / 8 * 8; i < size; ++i) all |= data[i];
  return !(all & 0x8080808080808080);
}

struct Survey {
  size_t cut = 0;    // the bytes of whole records, before any runaway quote
  size_t lines = 0;  // in those bytes
  bool ascii = true, in_quotes = false, runaway = false;
};

// Finds where the last whole record ends. This alone must be done in the order of the input.
inline Survey survey(const u8* data, size_t size, Syntax syntax) {
  return tuned([=]() INLINE {
    Survey found;
    Marker marker(data, size, syntax, false);
    // A CR at the very end may be half of a CRLF.
    const size_t limit = size - (size && data[size - 1] == '\r' && syntax.newline == '\n');
    size_t seen = 0;
    while (!found.runaway && marker.advance()) {
      u64 others[Marker::kWords];
      const u64* newlines = marker.ends;
      if (syntax.delimited() || syntax.newline != '\n')
        marker.find(syntax.newline, others), newlines = others;
      size_t lines = 0;
#pragma GCC unroll 4
      for (size_t w = 0; w < marker.words; ++w)
        lines += std::popcount(newlines[w]), marker.prefetch(w);
      found.lines += lines;
      const size_t stop = std::min(limit, marker.runaway);
      for (size_t w = marker.words; w-- && found.cut <= marker.start;) {
        const size_t base = marker.start + 64 * w, room = stop - std::min(stop, base);
        const u64 ends = room < 64 ? marker.ends[w] & ((u64(1) << room) - 1) : marker.ends[w];
        if (ends) found.cut = base + std::bit_width(ends);
      }
      seen = std::min(size, marker.start + Marker::kBytes);
      found.ascii &= is_ascii(data + marker.start, seen - marker.start);
      found.runaway = marker.runaway < size;
    }
    found.lines -= std::count(data + found.cut, data + seen, syntax.newline);
    found.in_quotes = marker.in_quotes();
    return found;
  });
}

}  // namespace onepass::text
