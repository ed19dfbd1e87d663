// Which records of a text are rows, and the evidence that they give against its guessed syntax.
#pragma once

#include <array>
#include <numeric>
#include <utility>
#include <vector>

#include "scanner_marks.hpp"

namespace onepass::text {

// Which records are rows, and which fields are wanted.
struct Request {
  std::vector<u32> places;  // ascending, from 0
  size_t width = 0;         // of the table, if it is one
  std::string comments, header;
  bool from_right = false;  // place 0 is the last field of each record
  bool reorders = false;    // the header's names in another order are a header too
  bool literal = false;     // a record may be read with its quotes as text, if it then fits better
  bool escapes = false;     // or with backslashes that escape quotes
};

// What is counted as rows are found, in the order of `Finding` in src/onepass/io/findings.py.
enum Finding {
  kBlank,
  kComment,
  kHeader,
  kReordered,
  kWide,
  kNarrow,
  kLiteral,
  kEscaped,
  kTrailing,
  kSwallowing,
  kZero,
  kFindings
};

struct Rows {
  // Column after column: first the records themselves, then each place. An empty or absent field
  // starts at -1.
  std::vector<i64> starts, ends;
  size_t consumed = 0;
  std::array<size_t, kFindings> found = {};
  std::vector<std::pair<size_t, Syntax>> reread;  // the starts of rows with a syntax of their own

  INLINE Syntax syntax_at(size_t start, Syntax usual) const {
    if (reread.empty()) return usual;
    const auto own = std::partition_point(reread.begin(), reread.end(),
                                          [=](const auto& row) { return row.first < start; });
    return own != reread.end() && own->first == start ? own->second : usual;
  }
};

INLINE inline bool is_filler(u8 c, Syntax syntax) {
  return c == ' ' || c == '\t' || (c == syntax.delimiter && syntax.delimited());
}

// Adds `count` to the findings for a row of another width. Empty fields at its end do not count.
inline void count_width(View record, size_t fields, Syntax syntax, size_t width, Rows& rows,
                        int count = 1) {
  if (fields < width) rows.found[kNarrow] += count;
  if (!width || fields <= width) return;
  size_t trailing = 0;
  for (size_t i = record.size(); i--;) {
    if (!is_filler(record[i], syntax) && u8(record[i]) != syntax.quote) break;
    trailing += u8(record[i]) == syntax.delimiter;
  }
  if (fields - width > trailing) rows.found[kWide] += count;
}

inline bool is_reordered(View record, View header, char delimiter) {
  const auto sum = [](View text) { return std::accumulate(text.begin(), text.end(), size_t(0)); };
  if (record.size() != header.size() || sum(record) != sum(header)) return false;
  const auto cells = [=](View text) {
    std::vector<View> found;
    while (!text.empty()) found.push_back(until(text, delimiter));
    return std::sort(found.begin(), found.end()), found;
  };
  return cells(record) == cells(header);
}

// Counts a record that is no row under its reason. Few records need it, so it is out of line.
__attribute__((noinline)) inline bool is_row(View record, size_t fields, Syntax syntax,
                                             const Request& request, Rows& rows) {
  const auto filler = [&](u8 c) INLINE { return is_filler(c, syntax); };
  if (std::all_of(record.begin(), record.end(), filler)) return ++rows.found[kBlank], false;
  // "#fff,white" is a row of its table, and "# colours" is too short to be one.
  if (record[0] == '#' && fields < request.width) return ++rows.found[kComment], false;
  for (const char comment : request.comments)
    if (record[0] == comment) return ++rows.found[kComment], false;
  skip(record, "\xef\xbb\xbf");
  if (!record.empty() && record == request.header) return ++rows.found[kHeader], false;
  if (request.reorders && is_reordered(record, request.header, syntax.delimiter))
    return ++rows.found[kReordered], false;
  count_width(record, fields, syntax, request.width, rows);
  return true;
}

// One record, read a byte at a time by the rules of `Quotes`.
struct Reading {
  std::vector<size_t> delimiters;
  bool trailing = false;  // a field goes on after its closing quote
  bool whole = true;      // it is one record, with every quote closed

  void read(View record, Syntax syntax) {
    enum { start, bare, quoted, closed, padded } state = start;
    delimiters.clear(), trailing = false, whole = true;
    bool escaped = false;
    for (size_t i = 0; i < record.size(); ++i) {
      const u8 c = record[i];
      const bool quote = syntax.quoted() && c == syntax.quote && !escaped;
      escaped = syntax.escape && c == '\\' && !escaped;
      if (state == quoted) {
        state = quote ? closed : quoted;
      } else if (quote && (state == start || state == closed)) {
        state = quoted;
      } else if (c == '\n' || c == '\r') {
        whole = false;
      } else if (c == syntax.delimiter) {
        delimiters.push_back(i), state = start;
      } else if (c == ' ' && (state == closed || state == padded)) {
        state = padded;
      } else if (c != ' ' || !syntax.trim) {
        trailing |= state == closed || state == padded, state = bare;
      }
    }
    whole &= state != quoted;
  }
};

// Looks again at the rows that hold `doubts`: places where quotes span lines or stop short.
//
// A quote that is meant as text joins lines that are each a whole row, or closes in the middle of a
// field. Such a record is read another way if the request allows it, and is otherwise counted.
class Review {
 public:
  Review(const u8* data, Syntax syntax, const Request& request, Rows& rows, u64* marks)
      : data_(data), syntax_(syntax), request_(request), rows_(rows), marks_(marks) {}

  void run(const std::vector<size_t>& doubts) {
    const std::vector<i64> starts = std::exchange(rows_.starts, {});
    const std::vector<i64> ends = std::exchange(rows_.ends, {});
    rows_.starts.reserve(starts.size()), rows_.ends.reserve(ends.size());
    auto doubt = doubts.begin();
    for (size_t row = 0; row < starts.size(); ++row) {
      const size_t start = starts[row], end = ends[row];
      while (doubt != doubts.end() && *doubt < start) ++doubt;
      if (doubt == doubts.end() || *doubt >= end || !review(start, end)) keep(start, end);
    }
  }

 private:
  void keep(size_t start, size_t end) { rows_.starts.push_back(start), rows_.ends.push_back(end); }

  // Returns whether it has put other rows in the record's place.
  bool review(size_t start, size_t end) {
    const View record = view(data_, start, end);
    size_t lines = 0, full = 0;
    for (View rest = record; !rest.empty();) {
      const View line = cut(rest, find_either(rest, 0, '\n', '\r'), 1);
      const size_t fields = std::count(line.begin(), line.end(), char(syntax_.delimiter)) + 1;
      lines += !line.empty(), full += !line.empty() && fields == request_.width;
    }
    // A quote that closes too soon after several lines has been refused as a runaway, but for one
    // in the first of them. So most records of several lines need no closer look.
    if (lines > 1 && 2 * full <= lines && record.find('\\') == record.npos) return false;
    reading_.read(record, syntax_);
    const size_t fields = reading_.delimiters.size() + 1;
    const bool trailing = reading_.trailing;
    Syntax other = syntax_;
    if (trailing && request_.escapes && !syntax_.escape) {
      other.escape = true;
      reading_.read(record, other);
      if (reading_.whole && !reading_.trailing) {
        count_width(record, fields, syntax_, request_.width, rows_, -1);
        return ++rows_.found[kEscaped], reread(start, end, other), true;
      }
    }
    if (request_.literal && full == lines && (lines > 1 || trailing)) {
      other.quote = Syntax::kNone;
      count_width(record, fields, syntax_, request_.width, rows_, -1);
      for (View rest = record; !rest.empty();) {
        const View line = cut(rest, find_either(rest, 0, '\n', '\r'), 1);
        const size_t first = (const u8*)line.data() - data_;
        if (!line.empty()) ++rows_.found[kLiteral], reread(first, first + line.size(), other);
      }
      return true;
    }
    rows_.found[kTrailing] += trailing;
    // One comma on each of two lines is too little to go by.
    rows_.found[kSwallowing] += lines > 1 && 2 * full > lines && full + request_.width > 4;
    return false;
  }

  // Marks a row's fields anew.
  void reread(size_t start, size_t end, Syntax syntax) {
    const View record = view(data_, start, end);
    reading_.read(record, syntax);
    for (size_t at = start; at < end; ++at) marks_[at / 64] &= ~(u64(1) << at % 64);
    for (const size_t at : reading_.delimiters)
      marks_[(start + at) / 64] |= u64(1) << (start + at) % 64;
    if (is_row(record, reading_.delimiters.size() + 1, syntax, request_, rows_))
      keep(start, end), rows_.reread.emplace_back(start, syntax);
  }

  const u8* data_;
  Syntax syntax_;
  const Request& request_;
  Rows& rows_;
  u64* marks_;
  Reading reading_;
};

}  // namespace onepass::text
