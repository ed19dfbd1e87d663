// Pieces of text, and the small searches that every scanner makes in them.
#pragma once

#include <algorithm>
#include <charconv>
#include <string>
#include <string_view>

#include "../cpu.hpp"

#if defined(__x86_64__)
#include <immintrin.h>
#endif

namespace onepass::text {

using View = std::string_view;

INLINE inline View view(const u8* data, size_t start, size_t end) {
  return {reinterpret_cast<const char*>(data) + start, end - start};
}

INLINE inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
INLINE inline bool is_letter(char c) { return (c | 32) >= 'a' && (c | 32) <= 'z'; }
INLINE inline bool all_digits(View text) { return std::all_of(text.begin(), text.end(), is_digit); }

// The first place from `at` that holds `a` or `b`, or the size. Fields are short, so this is inline
// where `memchr` would be a call.
INLINE inline size_t find_either(View text, size_t at, char a, char b) {
#if defined(__x86_64__)
  for (; at + 16 <= text.size(); at += 16) {
    const __m128i bytes = load<__m128i>(text.data() + at);
    const u32 found = _mm_movemask_epi8(_mm_or_si128(_mm_cmpeq_epi8(bytes, _mm_set1_epi8(a)),
                                                     _mm_cmpeq_epi8(bytes, _mm_set1_epi8(b))));
    if (found) return at + std::countr_zero(found);
  }
#endif
  while (at < text.size() && text[at] != a && text[at] != b) ++at;
  return std::min(at, text.size());
}

INLINE inline size_t find(View text, size_t at, char c) { return find_either(text, at, c, c); }

// The first quote from `at` that no backslash escapes, or the size.
INLINE inline size_t closing_quote(View text, size_t at) {
  while ((at = find_either(text, at, '"', '\\')) < text.size() && text[at] == '\\') at += 2;
  return at;
}

// Removes the first `size` bytes and the `gap` after them, and returns those bytes.
INLINE inline View cut(View& text, size_t size, size_t gap = 0) {
  const View taken(text.data(), std::min(size, text.size()));
  text.remove_prefix(std::min(taken.size() + gap, text.size()));
  return taken;
}

INLINE inline View until(View& text, char stop) { return cut(text, find(text, 0, stop), 1); }

INLINE inline bool skip(View& text, View start) {
  return text.starts_with(start) && (text.remove_prefix(start.size()), true);
}

INLINE inline View trimmed(View text) {
  const auto blank = [](char c) INLINE { return c == ' ' || c == '\t' || c == '\r'; };
  while (!text.empty() && blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && blank(text.back())) text.remove_suffix(1);
  return text;
}

// Whether `text` starts in a shape, in which 0 stands for any digit and A for any letter.
template <size_t N>
INLINE inline bool shaped(View text, const char (&shape)[N]) {
  if (text.size() < N - 1) return false;
  bool fits = true;
#pragma GCC unroll 20
  for (size_t i = 0; i + 1 < N; ++i) {
    const char kind = shape[i], c = text[i];
    fits &= kind == '0' ? is_digit(c) : kind == 'A' ? is_letter(c) : kind == c;
  }
  return fits;
}

// The value of four hexadecimal digits, or -1.
inline int code_unit(View digits) {
  unsigned value = 0;
  const char* first = digits.data();
  const char* last = first + std::min<size_t>(4, digits.size());
  return std::from_chars(first, last, value, 16).ptr - first == 4 ? int(value) : -1;
}

// Appends the contents of a string with JSON's escapes, as UTF-8. Any other backslash stays.
inline void unescape(View text, std::string& out) {
  constexpr View kLetters = "\"\\/]bfnrt", kMeanings = "\"\\/]\b\f\n\r\t";
  for (size_t slash; (slash = text.find('\\')) != text.npos;) {
    out += cut(text, slash, 1);
    int code = text.starts_with('u') ? code_unit(text.substr(1)) : -1;
    if (code < 0) {
      const size_t known = text.empty() ? text.npos : kLetters.find(text[0]);
      out += known == text.npos ? '\\' : (text.remove_prefix(1), kMeanings[known]);
      continue;
    }
    text.remove_prefix(5);
    const int low = text.starts_with("\\u") ? code_unit(text.substr(2)) : -1;
    if (code >> 10 == 0x36 && low >> 10 == 0x37) {  // a surrogate pair
      code = 0x10000 + ((code & 1023) << 10 | (low & 1023));
      text.remove_prefix(6);
    }
    int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    out += char("\x00\xc0\xe0\xf0"[more] | code >> 6 * more);
    while (more--) out += char(0x80 | (code >> 6 * more & 63));
  }
  out += text;
}

}  // namespace onepass::text
