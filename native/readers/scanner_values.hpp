// What a field holds: numbers as people write them, and bytes that are not UTF-8.
#pragma once

#include <charconv>
#include <cmath>
#include <cstdlib>
#include <vector>

#include "spans.hpp"

namespace onepass::text {

struct Number {
  enum Kind : u8 { missing, whole, real, bad } kind;
  double value = NAN;
  i64 integer = 0;
};

// Removes the first of `options` that `text` starts with, and returns it.
template <size_t N>
INLINE inline View take(View& text, const View (&options)[N]) {
  if (text.empty() || is_digit(text[0])) return {};
  for (const View option : options)
    if (text[0] == option[0] && text.starts_with(option))
      return text.remove_prefix(option.size()), option;
  return {};
}

inline View take_digits(View& text) {
  const View digits =
      text.substr(0, std::find_if_not(text.begin(), text.end(), is_digit) - text.begin());
  return text.remove_prefix(digits.size()), digits;
}

inline bool spells(View text, View lower) {
  return std::equal(text.begin(), text.end(), lower.begin(), lower.end(),
                    [](char a, char b) { return (a >= 'A' && a <= 'Z' ? a + 32 : a) == b; });
}

// The nearest double to digits with an exponent. They have no point, so no locale matters.
inline double nearest(const std::string& text) {
#if defined(__cpp_lib_to_chars)
  double value;
  if (std::from_chars(text.data(), text.data() + text.size(), value).ec == std::errc())
    return value;
#endif
  return std::strtod(text.c_str(), nullptr);
}

// Any number: padding, a sign or brackets, a currency, groups of digits, a fraction, an exponent.
// `digits` is scratch space.
inline Number parse_dressed(View text, char decimal, std::string& digits) {
  static constexpr View kSpaces[] = {" ", "\t", "\u00a0", "\u202f", "\u2009"};
  static constexpr View kGroups[] = {",", ".", " ", "'", "\u00a0", "\u202f", "\u2009", "\u2019"};
  static constexpr View kMissing[] = {"", "-", "na", "n/a", "#n/a", "nan", "null"};
  static constexpr View kSigns[] = {"-", "+", "(", "\u2212"};
  static constexpr View kUnits[] = {"$",  "€",  "£",  "¥",   "₹",   "₩",   "₽",
                                    "₺",  "₪",  "₫",  "฿",   "%",   "R$",  "US$",
                                    "kr", "zł", "Kč", "CHF", "EUR", "GBP", "USD"};
  const auto unpad = [&] {
    while (!take(text, kSpaces).empty()) continue;
  };
  unpad();
  text = text.substr(0, text.find_last_not_of(" \t") + 1);
  for (const View word : kMissing)
    if (spells(text, word)) return {Number::missing};

  if (text == "\\N") return {Number::missing};  // as databases dump it

  View sign = take(text, kSigns);
  const View unit = take(text, kUnits);
  if (!unit.empty()) unpad();
  if (sign.empty()) sign = take(text, kSigns);
  if (sign.empty() && text.ends_with('-')) sign = "-", text.remove_suffix(1);  // as in ledgers
  const bool negative = !sign.empty() && sign != "+";
  if (sign != "(" && (spells(text, "inf") || spells(text, "infinity")))
    return {Number::real, negative ? -HUGE_VAL : HUGE_VAL};

  // Groups have one mark and three digits; in India all but the last have two.
  digits.assign(negative, '-');
  const View lead = take_digits(text);
  digits += lead;
  size_t group = 3;
  for (View first; !lead.empty() && !text.starts_with(decimal);) {
    View rest = text;
    const View mark = take(rest, kGroups), more = take_digits(rest);
    if (mark.empty() || more.empty()) break;
    if (first.empty()) first = mark;
    group = more.size();
    if (mark != first || lead.size() > group || lead[0] == '0') return {Number::bad};
    if (group != 3 && (group != 2 || mark != ",")) return {Number::bad};
    digits += more, text = rest;
  }
  bool whole = true;
  i64 exponent = 0;
  if (text.starts_with(decimal)) {
    text.remove_prefix(1), whole = false;
    const View fraction = take_digits(text);
    digits += fraction, exponent = -i64(fraction.size());
  }
  if (group != 3 || digits.size() == size_t(negative)) return {Number::bad};
  if (text.size() > 1 && (text[0] | 32) == 'e' && text[1] != 'U') {
    const bool down = text[1] == '-';
    text.remove_prefix(1 + (down || text[1] == '+')), whole = false;
    const View power = take_digits(text);
    if (power.empty()) return {Number::bad};
    i64 size = 0;
    for (const char c : power) size = std::min<i64>(10 * size + (c - '0'), 1 << 30);
    exponent += down ? -size : size;
  }
  unpad();
  if (unit.empty()) take(text, kUnits), unpad();
  if (text != (sign == "(" ? ")" : "")) return {Number::bad};

  i64 integer;
  const char* first = digits.data();
  if (whole && std::from_chars(first, first + digits.size(), integer).ec == std::errc())
    return {Number::whole, double(integer), integer};
  return {Number::real, nearest((digits += 'e') += std::to_string(exponent))};
}

// Most numbers are a few digits and perhaps a point. Up to 15 digits and their power of ten are
// exact doubles, so one division rounds correctly.
INLINE inline Number parse_number(View text, char decimal, std::string& scratch) {
  static constexpr double kTens[] = {1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                     1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  const size_t size = text.size(), negative = text.starts_with('-');
  size_t i = negative;
  i64 value = 0;
  const auto digits = [&]() INLINE {
    for (; i < size && is_digit(text[i]); ++i) value = 10 * value + (text[i] - '0');
  };
  if (size <= 16) digits();
  if (const size_t point = i; point > negative) {
    if (negative && i == size) value = -value;
    if (i == size) return {Number::whole, double(value), value};
    if (text[i] == decimal) ++i, digits();
    if (i == size) return {Number::real, (negative ? -1.0 : 1.0) * value / kTens[i - point - 1]};
  }
  return parse_dressed(text, decimal, scratch);
}

// What follows a number, as `Suffix` in src/onepass/io/numbers.py.
enum Suffix : u8 { kNoSuffix, kDuration, kMinutes, kFlag, kFlagOrSeconds };

// A duration such as `12ms`, `1.5 s` or `1h2m3s`, in seconds. `kMinutes` is a lone `5m`, which may
// as well be metres or millions.
inline Suffix parse_duration(View text, char decimal, std::string& scratch, double& seconds) {
  struct Unit {
    View name;
    double times, over;
  };
  static constexpr Unit kUnits[] = {{"ms", 1, 1e3}, {"s", 1, 1},    {"us", 1, 1e6}, {"µs", 1, 1e6},
                                    {"μs", 1, 1e6}, {"ns", 1, 1e9}, {"m", 60, 1},   {"h", 3600, 1},
                                    {"min", 60, 1}, {"sec", 1, 1}};
  const auto numeric = [=](char c) { return is_digit(c) || c == decimal; };
  const bool negative = skip(text, "-");
  Suffix kind = kNoSuffix;
  for (seconds = 0; !text.empty();) {
    const View digits =
        cut(text, std::find_if_not(text.begin(), text.end(), numeric) - text.begin());
    const Number number = parse_number(digits, decimal, scratch);
    const bool apart = skip(text, " ");
    const auto ends_name = [&](char c) { return numeric(c) || c == ' '; };
    const View name = cut(text, std::find_if(text.begin(), text.end(), ends_name) - text.begin());
    const Unit* unit = std::ranges::find(kUnits, name, &Unit::name);
    if (unit == std::end(kUnits) || number.kind == Number::missing || number.kind == Number::bad)
      return kNoSuffix;
    seconds += number.value * unit->times / unit->over, skip(text, " ");
    kind = kind                   ? kDuration
           : name == "m"          ? kMinutes
           : name == "s" && apart ? kFlagOrSeconds
                                  : kDuration;
  }
  if (negative) seconds = -seconds;
  return kind;
}

// Takes off a flag such as statistical offices put after a value: `12.5 p`, `12.5*`.
inline bool strip_flag(View& text) {
  if (const size_t last = text.find_last_not_of('*'); last != text.npos && last + 1 < text.size())
    return text = text.substr(0, last + 1), true;
  const size_t blank = text.find_last_not_of("bcdefnprsuz");
  if (blank == text.npos || !blank || text[blank] != ' ') return false;
  const View flag = text.substr(blank + 1);  // "bn" scales its number, and "cr" gives it a sign
  if (flag.empty() || flag.size() > 3 || flag == "bn" || flag == "cr" || flag == "dr") return false;
  return text = text.substr(0, blank), true;
}

// A flag is taken off `text`, and a duration's value goes to `seconds`.
inline Suffix parse_suffix(View& text, char decimal, std::string& scratch, double& seconds) {
  const View bare = trimmed(text);
  if (bare.empty() || is_digit(bare.back())) return kNoSuffix;
  if (const Suffix kind = parse_duration(bare, decimal, scratch, seconds)) return kind;
  View number = bare;
  return strip_flag(number) ? (text = number, kFlag) : kNoSuffix;
}

// The length of the UTF-8 character beyond ASCII at the start of `text`, or 0 if there is none.
// Bit i of `leads` says whether to believe one whose first byte is 0xc0 + i.
INLINE inline size_t character_size(const u8* text, size_t room, u64 leads) {
  const u8 lead = text[0];
  const size_t size = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  if (lead < 0xc2 || lead > 0xf4 || size > room || !(leads >> (lead - 0xc0) & 1)) return 0;
  const u8 low = lead == 0xe0 ? 0xa0 : lead == 0xf0 ? 0x90 : 0x80;   // no overlong form
  const u8 high = lead == 0xed ? 0x9f : lead == 0xf4 ? 0x8f : 0xbf;  // no surrogate, none too large
  bool valid = text[1] >= low && text[1] <= high;
  for (size_t i = 2; i < size; ++i) valid &= (text[i] & 0xc0) == 0x80;
  return valid ? size : 0;
}

// Writes the text to `out` with each stray byte, one that is no part of a UTF-8 character, as the
// character `table[byte - 128]`. Returns how many there were; with none, it writes nothing.
inline size_t mend(const u8* data, size_t size, u64 leads, const u16* table, std::vector<u8>& out) {
  size_t strays = 0, copied = 0;
  for (size_t i = 0; i < size;) {
    if (i + 8 <= size && !(load<u64>(data + i) & 0x8080808080808080)) {
      i += 8;
    } else if (const size_t step = data[i] < 0x80 ? 1 : character_size(data + i, size - i, leads)) {
      i += step;
    } else {
      const u16 code = table[data[i] - 128];
      if (!strays++) out.reserve(size + size / 8);
      out.insert(out.end(), data + copied, data + i);
      if (code >= 0x800) out.push_back(0xe0 | code >> 12);
      out.push_back(code >= 0x800 ? 0x80 | (code >> 6 & 63) : 0xc0 | code >> 6);
      out.push_back(0x80 | (code & 63));
      copied = ++i;
    }
  }
  if (strays) out.insert(out.end(), data + copied, data + size);
  return strays;
}

}  // namespace onepass::text
