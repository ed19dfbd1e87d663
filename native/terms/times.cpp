// Dates and times in text, read by patterns in the manner of `strptime`, with English names.
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <chrono>

#include "../readers/spans.hpp"
#include "text.hpp"

namespace onepass {
namespace {

enum Written : u8 { missing, aware, naive, date, yearless, bad };  // as in src/onepass/io/times.py

constexpr i64 kSecond = 1'000'000, kDay = 86'400 * kSecond;
constexpr TextView kMonths[] = {"january",   "february", "march",    "april",
                                "may",       "june",     "july",     "august",
                                "september", "october",  "november", "december"};
constexpr TextView kDays[] = {"monday", "tuesday",  "wednesday", "thursday",
                              "friday", "saturday", "sunday"};

// The microseconds since midnight of `10:05:03` or `10:05:03.25`, or else -1.
INLINE inline i64 plain_clock(TextView clock) {
  if (!text::shaped(clock, "00:00:00")) return -1;
  const auto pair = [=](size_t at) INLINE { return (clock[at] - '0') * 10 + clock[at + 1] - '0'; };
  if (pair(0) > 23 || pair(3) > 59 || pair(6) > 60) return -1;
  i64 micros = ((pair(0) * 60 + pair(3)) * 60 + pair(6)) * kSecond;
  if (clock.size() == 8) return micros;
  if (clock.size() == 9 || (clock[8] != '.' && clock[8] != ',')) return -1;
  int unit = kSecond;
  for (const char c : clock.substr(9)) {
    if (!text::is_digit(c)) return -1;
    micros += (unit /= 10) * (c - '0');
  }
  return micros;
}

// Reads one text by one pattern. Beside the usual directives, `%~` is a clock and a zone, either of
// which may be absent.
class TimeParser {
 public:
  explicit TimeParser(TextView text) : rest_(text) {}

  bool matches(TextView pattern) {
    for (size_t i = 0; i < pattern.size(); ++i) {
      const char c = pattern[i];
      if (c == '%' && i + 1 < pattern.size()) {
        if (!directive(pattern[++i])) return false;
      } else if (c == ' ' ? !blanks() : !take(c)) {
        return false;
      }
    }
    return rest_.empty();
  }

  // Microseconds since 1970. With no year it is the last such time before `latest`.
  std::pair<i64, Written> time(i64 latest) const {
    using namespace std::chrono;
    const i64 hours = half_day_ < 0 ? hour_ : hour_ % 12 + 12 * half_day_;
    const i64 clock = ((hours * 60 + minute_) * 60 + second_ - offset_) * kSecond + micros_;
    const bool guess = year_ < 0 && month_ > 0;
    int y = guess       ? int(year_month_day(sys_days(days(latest / kDay))).year())
            : year_ < 0 ? 1970
                        : year_;
    for (int tries = guess ? 9 : 1; tries--; --y) {  // leap years are up to eight apart
      const year_month_day when{year(y), month(std::max(month_, 1)), day(day_)};
      const i64 since =
          (sys_days(when).time_since_epoch().count() + day_of_year_ - 1) * kDay + clock;
      if (when.ok() && (!guess || since <= latest))
        return {since, zoned_ ? aware : guess ? yearless : clocked_ ? naive : date};
    }
    return {0, bad};
  }

  // The time of day within the text, if `%~` read one and nothing else depends on it, as the
  // half of the day or a guessed year would.
  TextView clock() const { return half_day_ < 0 && year_ >= 0 ? clock_ : TextView(); }

 private:
  bool directive(char letter) {
    int ignored;
    switch (letter) {
      case 'Y': return number(year_, 4, 4, 1, 9999);
      case 'y': return number(year_, 2, 2, 0, 99) && (year_ += year_ < 69 ? 2000 : 1900);
      case 'm': return number(month_, 1, 2, 1, 12);
      case 'b': return name(month_, kMonths);
      case 'd': return take(' '), number(day_, 1, 2, 1, 31);
      case 'j': return number(day_of_year_, 1, 3, 1, 366);
      case 'a': return name(ignored, kDays);
      case 'H': return clocked_ = number(hour_, 1, 2, 0, 23);
      case 'I': return clocked_ = number(hour_, 1, 2, 1, 12);
      case 'M': return number(minute_, 1, 2, 0, 59);
      case 'S': return number(second_, 1, 2, 0, 60);
      case 'f': return fraction();
      case 'p': return half_day();
      case 'z': return zone();
      case '~': return clock_and_zone();
      default: return letter == '%' && take('%');
    }
  }

  bool clock_and_zone() {
    if (rest_.empty()) return true;
    if (!blanks() && !take('T') && !take(':') && !take('_') && !take('t')) return false;
    const TextView from = rest_;
    if (!directive('H') || !take(':') || !number(minute_, 2, 2, 0, 59)) return false;
    if (take(':') && !number(second_, 2, 2, 0, 60)) return false;
    if ((take('.') || take(',')) && !fraction()) return false;
    clock_ = from.substr(0, from.size() - rest_.size());
    blanks();
    if (!rest_.empty() && half_day()) blanks();
    if (!rest_.empty() && !zone()) return false;
    // Go writes a zone's name after its offset.
    if (blanks())
      while (!rest_.empty() && u8(rest_[0] - 'A') < 26) next();
    return true;
  }

  bool zone() {
    zoned_ = word("utc") || word("gmt") || word("z");
    const int sign = take('+') ? 1 : take('-') ? -1 : 0;
    if (!sign) return zoned_;
    int hours, minutes = 0;
    if (!number(hours, 2, 2, 0, 23)) return false;
    if ((take(':') || digit()) && !number(minutes, 2, 2, 0, 59)) return false;
    offset_ = sign * (hours * 60 + minutes) * 60;
    return zoned_ = true;
  }

  bool half_day() { return (half_day_ = word("am") ? 0 : word("pm") ? 1 : -1) >= 0; }

  bool fraction() {
    if (!digit()) return false;
    for (int unit = 100'000; digit(); unit /= 10) micros_ += unit * (next() - '0');
    return true;
  }

  INLINE bool number(int& value, int least_digits, int most_digits, int low, int high) {
    int digits = 0, found = 0;
    for (; digits < most_digits && digit(); ++digits) found = 10 * found + (next() - '0');
    value = found;
    return digits >= least_digits && found >= low && found <= high;
  }

  // A name in full or its first three letters, numbered from 1.
  template <size_t N>
  bool name(int& value, const TextView (&names)[N]) {
    for (size_t i = 0; i < N; ++i)
      if (word(names[i].substr(0, 3))) return word(names[i].substr(3)), value = i + 1, true;
    return false;
  }

  INLINE bool word(TextView lower) {
    if (rest_.size() < lower.size()) return false;
    for (size_t i = 0; i < lower.size(); ++i)
      if ((rest_[i] | 32) != lower[i]) return false;
    return rest_.remove_prefix(lower.size()), true;
  }

  INLINE bool blanks() {
    const size_t size = rest_.size();
    while (take(' ') || take('\t')) continue;
    return rest_.size() < size;
  }

  INLINE bool take(char c) { return rest_.starts_with(c) && (next(), true); }
  INLINE bool digit() const { return !rest_.empty() && u8(rest_[0] - '0') < 10; }
  INLINE char next() {
    const char c = rest_[0];
    return rest_.remove_prefix(1), c;
  }

  TextView rest_, clock_;
  int year_ = -1, month_ = 0, day_ = 1, day_of_year_ = 1;
  int hour_ = 0, minute_ = 0, second_ = 0, micros_ = 0, half_day_ = -1, offset_ = 0;
  bool clocked_ = false, zoned_ = false;
};

// The text around the clock of a time that has been read. In a log, the next has mostly the same.
class SameDay {
 public:
  void note(TextView text, TextView clock, std::pair<i64, Written> time) {
    const i64 micros = plain_clock(clock);
    if (micros < 0 || time.second == bad) return;
    text_ = text, start_ = clock.data() - text.data(), stop_ = start_ + clock.size();
    midnight_ = time.first - micros, written_ = time.second;
  }

  INLINE std::optional<std::pair<i64, Written>> read(TextView text) const {
    const TextView known = text_;
    if (text.size() != known.size() || !text.starts_with(known.substr(0, start_)) ||
        !text.ends_with(known.substr(stop_)))
      return {};
    const i64 micros = plain_clock(text.substr(start_, stop_ - start_));
    return micros < 0 ? std::nullopt : std::optional(std::pair(midnight_ + micros, written_));
  }

 private:
  std::string text_;
  size_t start_ = 0, stop_ = 0;  // of the clock
  i64 midnight_ = 0;
  Written written_ = bad;
};

// Reads texts by the first of some patterns that fits. No text may fit two of them.
class TimeReader {
 public:
  TimeReader(std::vector<std::string> patterns, i64 latest)
      : patterns_(std::move(patterns)), latest_(latest) {}

  std::pair<i64, Written> operator()(TextView text) {
    if (text.empty()) return {0, missing};
    if (const auto time = same_day_.read(text)) return *time;
    for (size_t tried = 0; tried < patterns_.size(); ++tried) {
      const TextView pattern = patterns_[usual_];
      if (TimeParser parser(bare(text)); parser.matches(bare(pattern))) {
        const auto time = parser.time(latest_);
        return same_day_.note(text, parser.clock(), time), time;
      }
      usual_ = (usual_ + 1) % patterns_.size();
    }
    return {0, bad};
  }

 private:
  // Without the brackets that logs put around a time.
  static TextView bare(TextView text) {
    while (text.starts_with('[') || text.starts_with(' ')) text.remove_prefix(1);
    while (text.ends_with(']') || text.ends_with(' ')) text.remove_suffix(1);
    return text;
  }

  std::vector<std::string> patterns_;
  i64 latest_;
  size_t usual_ = 0;  // the pattern that fitted last
  SameDay same_day_;
};

std::pair<Out<i64>, Out<u8>> parse_times(const Keys& keys, std::vector<std::string> patterns,
                                         i64 latest) {
  auto times = new_array<i64>(keys.size);
  auto kinds = new_array<u8>(keys.size);
  TimeReader read(std::move(patterns), latest);
  Released(), for_each_text(keys, [&](size_t i, TextView text) {
    std::tie(times.data()[i], kinds.data()[i]) = read(text);
  });
  return {times, kinds};
}

const Kernels kernels([](nb::module_& m) { m.def("parse_times", parse_times); });

}  // namespace
}  // namespace onepass
