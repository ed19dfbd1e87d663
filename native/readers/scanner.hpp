// The second stage of reading text: from marks to the spans of records and of the wanted fields.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "scanner_marks.hpp"

namespace onepass::text {

using View = std::string_view;

INLINE inline View view(const u8* data, size_t start, size_t end) {
  return {reinterpret_cast<const char*>(data) + start, end - start};
}

// Which records are rows, and which fields are wanted.
struct Request {
  std::vector<u32> places;  // ascending, from 0
  bool log = false;         // the places are those of `log_fields`
  size_t width = 0;         // of the table, if it is one
  std::string comments, header;
  bool from_right = false;  // place 0 is the last field of each record
};

struct Rows {
  // Column after column: first the records themselves, then each place. An empty or absent field
  // starts at -1.
  std::vector<i64> starts, ends;
  size_t consumed = 0, blank = 0, comments = 0, headers = 0, overlong = 0, malformed = 0;
};

// Counts a record that is no row under its reason. Few records need it, so it is out of line.
__attribute__((noinline)) inline bool is_row(View record, size_t fields, Syntax syntax,
                                             const Request& request, Rows& rows) {
  const auto filler = [&](u8 c) INLINE {
    return c == ' ' || c == '\t' || (c == syntax.delimiter && syntax.delimited());
  };
  if (record.empty() || (filler(record[0]) && std::all_of(record.begin(), record.end(), filler)))
    return ++rows.blank, false;
  // "#fff,white" is a row of its table, and "# colours" is too short to be one.
  if (record[0] == '#' && fields < request.width) return ++rows.comments, false;
  for (const char comment : request.comments)
    if (record[0] == comment) return ++rows.comments, false;
  if (record[0] == '\xef' && record.starts_with("\xef\xbb\xbf")) record.remove_prefix(3);
  if (!record.empty() && record[0] == request.header[0] && record == request.header)
    return ++rows.headers, false;
  if (request.width && fields > request.width) {
    size_t trailing = 0;
    for (size_t i = record.size(); i-- && (filler(record[i]) || u8(record[i]) == syntax.quote);)
      trailing += u8(record[i]) == syntax.delimiter;
    rows.overlong += fields - request.width > trailing;
  }
  return true;
}

#if defined(__x86_64__)
AVX2 inline u64 without_lowest_bmi2(u64 bits, size_t count) {
  return _pdep_u64(~u64(0) << count, bits);
}
#endif

// Walks the marks of one record. It reads 56 bits at a time, which one load gives from any place.
class Cursor {
 public:
  INLINE Cursor(const u64* marks, size_t start, size_t end)
      : marks_(reinterpret_cast<const u8*>(marks)), base_(start), end_(end), bits_(window()) {}

  // The place of the next mark but `skip`, or the record's end.
  INLINE size_t next(size_t skip) {
    while (!bits_ || (skip && skip >= size_t(std::popcount(bits_)))) {
      if (base_ + 56 >= end_) return bits_ = 0, end_;
      skip -= std::popcount(bits_), base_ += 56, bits_ = window();
    }
#if defined(__x86_64__)
    if (skip && cpu != Cpu::baseline) bits_ = without_lowest_bmi2(bits_, skip), skip = 0;
#endif
    for (; skip; --skip) bits_ &= bits_ - 1;
    const size_t place = base_ + std::countr_zero(bits_);
    bits_ &= bits_ - 1;
    return std::min(place, end_);
  }

  // The number of marks that are left before the record's end.
  INLINE size_t count() {
    size_t found = 0;
    for (; base_ + 56 < end_; base_ += 56, bits_ = window()) found += std::popcount(bits_);
    return found + std::popcount(bits_ & ((u64(1) << (end_ - base_)) - 1));
  }

 private:
  INLINE u64 window() const { return load<u64>(marks_ + base_ / 8) >> base_ % 8 << 8 >> 8; }

  const u8* marks_;
  size_t base_, end_;
  u64 bits_;
};

// Takes the padding and quotes off a field, in place. It keeps as many line ends as there were.
INLINE inline void unquote(u8* data, size_t& start, size_t& end, Syntax syntax) {
  while (syntax.trim && start < end && data[start] == ' ') ++start;
  while (syntax.trim && start < end && data[end - 1] == ' ') --end;
  if (start >= end || !syntax.quoted() || data[start] != syntax.quote) return;
  ++start;
  if (!syntax.escape && std::memchr(data + start, syntax.quote, end - start) == data + end - 1) {
    --end;
    return;
  }
  size_t to = start;
  bool inside = true;
  for (size_t from = start; from < end; ++from) {
    const u8 c = data[from], next = from + 1 < end ? data[from + 1] : Syntax::kNone;
    const bool escapes = syntax.escape && c == '\\';
    if (inside && (next == syntax.quote ? c == next || escapes : escapes && next == c)) {
      data[to++] = data[++from];
    } else if (inside && c == syntax.quote) {
      inside = false;
    } else {
      data[to++] = c;
    }
  }
  std::memset(data + to, ' ', end - to);
  end = to;
}

// A line of the Common or Combined Log Format, in the order of `FIELDS` in
// src/onepass/io/weblog.py. A quote that is never closed runs to the end of its line. Returns
// whether it is such a line.
inline bool log_fields(View line, size_t last_wanted, std::array<View, 12>& out) {
  const auto until = [](View& text, char stop) {
    const View taken = text.substr(0, text.find(stop));
    text.remove_prefix(std::min(taken.size() + 1, text.size()));
    return taken;
  };
  const auto quoted = [&line] {
    if (!line.starts_with('"')) return View();
    size_t end = 0, slashes = 1;
    while (slashes % 2 && (end = line.find('"', end + 1)) != View::npos)
      slashes = end - 1 - line.find_last_not_of('\\', end - 1);
    const View taken = line.substr(1, end - 1);
    line.remove_prefix(std::min(taken.size() + 3, line.size()));
    return taken;
  };
  const size_t time = line.find(" [");
  if (time == View::npos) return false;
  View who = line.substr(0, time);
  line.remove_prefix(time + 2);
  out[0] = until(who, ' '), out[1] = until(who, ' ');
  // Apache's vhost_combined has one more field in front.
  if (out[1] != "-" && who.starts_with("- ")) out[0] = out[1], out[1] = until(who, ' ');
  out[2] = who, out[3] = until(line, ']');
  if (who.empty() || !line.starts_with(" \"")) return false;
  if (last_wanted < 4) return true;
  line.remove_prefix(1);
  View request = out[4] = quoted();
  if (request.find(' ') != View::npos) {
    out[5] = until(request, ' ');
    const size_t protocol = request.rfind(" HTTP/");
    out[6] = request.substr(0, protocol);
    if (protocol != View::npos) out[7] = request.substr(protocol + 1);
  }
  out[8] = until(line, ' '), out[9] = until(line, ' ');
  if (last_wanted >= 10) out[10] = quoted(), out[11] = quoted();
  return true;
}

// Where a record ends, and how many delimiters the text has up to there.
struct End {
  size_t place, delimiters;
};

// Lists the ends of a stretch, and returns how many there are.
inline size_t list_ends(const Marker& marker, bool counted, size_t& delimiters, End* out) {
  return tuned([&marker, counted, &delimiters, out]() INLINE {
    End* to = out;
    size_t so_far = delimiters;
    for (size_t w = 0, words = marker.words, base = marker.start; w < words; ++w, base += 64) {
      const u64 fields = counted ? marker.fields[w] : 0;
      // Whether a word holds an end cannot be predicted, so one is written in any case.
      u64 ends = marker.ends[w];
      do {
        *to = {base + std::countr_zero(ends), so_far + std::popcount(fields & (ends ^ (ends - 1)))};
        to += ends != 0;
      } while ((ends &= ends - 1));
      so_far += std::popcount(fields);
      marker.prefetch(w);
    }
    return delimiters = so_far, size_t(to - out);
  });
}

// Finds rows until there are `most`, and keeps the marks of their fields. Returns whether
// there may be quotes among them.
inline bool find_rows(const u8* data, size_t size, Syntax syntax, const Request& request,
                      size_t most, Rows& rows, std::vector<u64>& marks) {
  const bool want_fields = syntax.delimited() || (!request.log && !request.places.empty());
  Marker marker(data, size, syntax, want_fields);
  const bool counted = syntax.delimited() && syntax.delimiter != '\n';
  // A record is surely a row if it starts with none of these, and has no more than `width` fields.
  bool doubtful[256] = {};
  for (const u8 c : request.comments + " \t\r\n#\xef" + char(syntax.delimiter)) doubtful[c] = true;
  const size_t width = request.width ? request.width : SIZE_MAX, header = request.header.size();

  End found[Marker::kBytes + 1];
  size_t start = 0, delimiters = 0, before = 0, taken = 0;  // `before`: the delimiters to `start`
  for (bool more = true; more && taken < most;) {
    size_t count = 0;
    if ((more = tuned([&]() INLINE { return marker.advance(); }))) {
      if (want_fields) marks.insert(marks.end(), marker.fields, marker.fields + marker.words);
      count = list_ends(marker, counted, delimiters, found);
    } else if (start < size) {
      found[count++] = {size, delimiters};
    }
    if (rows.starts.size() < taken + count)
      rows.starts.resize(2 * taken + count), rows.ends.resize(2 * taken + count);
    i64 *const starts = rows.starts.data(), *const ends = rows.ends.data();
    for (size_t i = 0; i < count && taken < most; ++i) {
      const auto [end, so_far] = found[i];
      if (end < start) continue;  // the LF of a CRLF
      const size_t stop = end - (!syntax.delimited() && end > start && data[end - 1] == '\r');
      const size_t fields = so_far - before + 1;
      const u8 first = data[start];
      const bool sure = !doubtful[first] && fields <= width &&
                        (first != u8(request.header[0]) || stop - start != header);
      starts[taken] = start, ends[taken] = stop;
      taken += sure || is_row(view(data, start, stop), fields, syntax, request, rows);
      start = end + 1 + (end + 1 < size && data[end] == '\r' && data[end + 1] == '\n');
      before = so_far;
    }
  }
  rows.starts.resize(taken), rows.ends.resize(taken);
  rows.consumed = std::min(start, size);
  marks.push_back(0);  // for the last `Cursor::window`
  return marker.any_quotes;
}

// Adds the wanted fields to `rows`. `find(start, end, put)` calls `put(column, start, end)` for
// each field of one record.
template <class Count, class Find>
void add_fields(Rows& rows, Count columns, Find find) {
  const size_t count = rows.starts.size();
  rows.starts.resize(count * (columns + 1)), rows.ends.resize(count * (columns + 1));
  tuned([=, starts = rows.starts.data(), ends = rows.ends.data()]() INLINE {
    for (size_t row = 0; columns && row < count; ++row) {
      find(starts[row], ends[row], [=](size_t column, size_t start, size_t end) INLINE {
        const size_t at = (column + 1) * count + row;
        // There may be more columns than the CPU follows by itself.
        if (column && row + 16 < count)
          __builtin_prefetch(starts + at + 16), __builtin_prefetch(ends + at + 16);
        starts[at] = start < end ? i64(start) : -1, ends[at] = end;
      });
    }
  });
}

// Splits up to `most` rows off the start of some whole records. Quoted fields are undone in place.
inline Rows split(u8* data, size_t size, Syntax syntax, const Request& request, size_t most) {
  Rows rows;
  std::vector<u64> marks;
  marks.reserve(std::min<size_t>(size / 64, 1 << 17) + 2);
  const bool dressed = find_rows(data, size, syntax, request, most, rows, marks) || syntax.trim;
  const size_t columns = request.places.size();
  const u32* places = request.places.data();

  const auto of_log = [=, &rows](size_t first, size_t last, auto put) INLINE {
    std::array<View, 12> fields;
    if (!log_fields(view(data, first, last), places[columns - 1], fields))
      fields = {}, ++rows.malformed;
    for (size_t column = 0; column < columns; ++column) {
      const View field = fields.at(places[column]);
      const size_t start = field.empty() ? 0 : (const u8*)field.data() - data;
      put(column, start, start + field.size());
    }
  };
  const auto by_marks = [=, &rows, marks = marks.data()](auto columns, auto dressed) {
    const bool delimited = syntax.delimited();
    const auto find = [=](size_t next, size_t last, auto put) INLINE {
      Cursor cursor(marks, next, last);  // `next` is the start of the field after it
      for (size_t column = 0, passed = 0; column < columns; passed = size_t(places[column++]) + 1) {
        const size_t skip = places[column] - passed;
        size_t start = !delimited ? cursor.next(2 * skip) : skip ? cursor.next(skip - 1) + 1 : next;
        size_t end = cursor.next(0);
        next = end + 1;
        if (dressed) unquote(data, start, end, syntax);
        put(column, start, end);
      }
    };
    add_fields(rows, columns, find);
  };
  const auto from_right = [=, marks = marks.data()](size_t first, size_t last, auto put) INLINE {
    const size_t found = Cursor(marks, first, last).count();
    const size_t fields = syntax.delimited() ? found + 1 : (found + 1) / 2;
    for (size_t column = 0; column < columns; ++column) {
      size_t start = 0, end = 0;
      if (places[column] < fields) {
        const size_t skip = fields - 1 - places[column];
        Cursor cursor(marks, first, last);
        start = !syntax.delimited() ? cursor.next(2 * skip)
                : skip              ? cursor.next(skip - 1) + 1
                                    : first;
        end = cursor.next(0);
        if (dressed) unquote(data, start, end, syntax);
      }
      put(column, start, end);
    }
  };
  if (request.log) {
    add_fields(rows, columns, of_log);
  } else if (request.from_right) {
    add_fields(rows, columns, from_right);
  } else if (dressed) {
    by_marks(columns, std::true_type());
  } else if (columns == 1) {  // the commonest cases get loops of their own
    by_marks(std::integral_constant<size_t, 1>(), std::false_type());
  } else {
    by_marks(columns, std::false_type());
  }
  return rows;
}

}  // namespace onepass::text
