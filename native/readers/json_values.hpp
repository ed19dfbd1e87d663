// Checks JSON values and copies out the wanted members, building nothing for the rest.
// A member's path is its names and array positions, each after a dot; the record's own is empty.
#pragma once

#include <map>
#include <utility>
#include <vector>

#include "spans.hpp"

namespace onepass::json {

using text::code_unit, text::unescape, text::View;

enum Type : u8 { kNull, kText, kWhole, kReal, kOther };  // as in io/json_values.py
constexpr int kMaxDepth = 1000;
constexpr size_t kLongestPath = 1000;  // an object with a longer one is not searched for paths

struct Fault {
  const char* cause;
};

// The values at one path, as texts end to end, and the rows that have them.
struct Field {
  std::string path, text = {};
  std::vector<i64> rows = {}, borders = {0};
  std::vector<u8> types = {};
  int depth = 0;  // of the last value

  void pop() { rows.pop_back(), types.pop_back(), borders.pop_back(), text.resize(borders.back()); }
};

bool is_blank(char c) { return c == ' ' || c == '\n' || c == '\r' || c == '\t'; }

// Appends checked JSON, less the blanks between its tokens.
void compact(View text, std::string& out) {
  bool quoted = false;
  for (size_t i = 0; i < text.size(); ++i) {
    if (quoted || !is_blank(text[i])) out += text[i];
    if (text[i] == '"') quoted = !quoted;
    if (text[i] == '\\') out += text[++i];
  }
}

struct Parser {
  View data;          // it ends in `newline`, or else a zero byte follows it
  char newline;       // ends a record; if zero, records may span lines
  size_t most_found;  // if not zero, every path is wanted, up to this many
  std::vector<Field> fields = {};
  std::vector<i64> starts = {}, ends = {};  // of the records
  const char* at = data.data();
  std::string path = {};
  std::map<std::string, size_t> found = {};
  size_t last_found = 0;

  const char* end() const { return data.data() + data.size(); }
  void need(bool condition, const char* cause) const {
    if (!condition) throw Fault{cause};
  }
  bool take(char c) { return *at == c && ++at; }
  bool take(View word) { return View(at, end()).starts_with(word) && (at += word.size()); }
  INLINE void blanks() {
    while (u8(*at) <= ' ' && is_blank(*at) && *at != newline) ++at;
  }
  INLINE void digits() {
    need(u8(*at - '0') < 10, "a digit is needed");
    while (u8(*at - '0') < 10) ++at;
  }

  // Moves on towards a quote, a backslash or a control character, while there is room to look.
  INLINE void pass_plain() {
#if defined(__x86_64__)
    for (; end() - at >= 16; at += 16) {
      using Bytes = u8 __attribute__((vector_size(16)));
      const Bytes x = load<Bytes>(at);
      if (const u32 stops = _mm_movemask_epi8(__m128i((x == '"') | (x == '\\') | (x < ' '))))
        return void(at += std::countr_zero(stops));
    }
#else
    constexpr u64 ones = ~u64(0) / 255;
    for (; end() - at >= 8; at += 8) {
      const u64 x = load<u64>(at);
      const u64 below = ((x ^ ones * '"') - ones) | ((x ^ ones * '\\') - ones) | (x - ones * ' ');
      if (const u64 stops = below & ~x & ones << 7) return void(at += std::countr_zero(stops) / 8);
    }
#endif
  }

  // Passes the rest of a string, and returns what lies between its quotes.
  INLINE View string() {
    for (const char* first = at;;) {
      pass_plain();
      if (take('"')) return {first, at - 1};
      need(u8(*at) >= ' ', "a string is not closed, or holds a control character");
      if (take('\\')) {
        const bool simple = View("\"\\/bfnrt").find(*at) != data.npos;
        need(simple || (*at == 'u' && code_unit({at + 1, end()}) >= 0),
             "a string has a bad escape");
      }
      ++at;
    }
  }

  INLINE Type scalar() {
    if (take('"')) return string(), kText;
    const bool negative = take('-');
    if (*at > '9' || *at < '0') {
      if (take("Infinity")) return kReal;  // as Python writes it
      if (!negative && (take("null") || take("NaN"))) return kNull;
      need(!negative && (take("true") || take("false")), "a value is needed");
      return kOther;
    }
    const bool zero = take('0');
    if (!zero) digits();
    const char* whole_end = at;
    if (take('.')) digits();
    if ((*at | 32) == 'e') at += 1 + (at[1] == '+' || at[1] == '-'), digits();
    return at == whole_end && !(negative && zero) ? kWhole : kReal;
  }

  // Passes an object or an array. `path` is kept up only where something below may be wanted.
  void members(int depth, bool search) {
    need(depth < kMaxDepth, "it is nested deeper than the limit of 1,000");
    const bool object = *at++ == '{';
    const size_t parent = path.size();
    blanks();
    if (take(object ? '}' : ']')) return;
    for (size_t position = 0;; ++position) {
      View name;
      if (object) {
        need(take('"'), "a name in double quotes is needed");
        name = string();
        blanks(), need(take(':'), "':' is needed"), blanks();
      }
      if (search && may_be_wanted(name)) {
        path += '.';
        object ? unescape(name, path) : void(path += std::to_string(position));
        value(depth + 1);
        path.resize(parent);
      } else {
        (*at | 32) == '{' ? members(depth + 1, false) : void(scalar());
      }
      blanks();
      if (!take(',')) break;
      blanks();
    }
    need(take(object ? '}' : ']'), object ? "',' or '}' is needed" : "',' or ']' is needed");
  }

  // A quick test, by its first byte, of a name below `path`.
  INLINE bool may_be_wanted(View name) const {
    if (most_found || name.empty() || name[0] == '\\') return true;
    for (const Field& field : fields) {
      if (field.path.size() > path.size() + 1 && field.path[path.size() + 1] == name[0])
        return true;
    }
    return false;
  }

  // Passes the value at `path`, and keeps it if it is wanted.
  void value(int depth) {
    const char* first = at;
    bool search = most_found && *at == '{' && path.size() <= kLongestPath;
    Field* wanted = most_found && depth && !search ? find_or_add() : nullptr;
    for (size_t i = 0; !most_found && i < fields.size(); ++i) {
      if (!fields[i].path.starts_with(path)) continue;
      if (fields[i].path.size() == path.size()) wanted = &fields[i];
      search |= fields[i].path[path.size()] == '.';
    }
    const Type type = (*at | 32) == '{' ? (members(depth, search), kOther) : scalar();
    if (wanted) keep(*wanted, type, {first, at}, depth);
    if (search && type == kText && first[1] == '{') embedded({first + 1, at - 1}, depth);
  }

  // Looks for the wanted paths in a string that holds an object, as Docker's `log` often does.
  void embedded(View string, int depth) {
    std::string object;
    unescape(string, object);
    const View outer = std::exchange(data, object);
    const char* const resume = std::exchange(at, object.data());
    const size_t size = path.size();
    try {
      members(depth, true);
    } catch (const Fault&) {  // it was only text, or was cut short
      path.resize(size);
    }
    data = outer, at = resume;
  }

  Field* find_or_add() {
    // Records nearly always have their members in one order.
    if (++last_found < fields.size() && fields[last_found].path == path) return &fields[last_found];
    if (fields.size() >= most_found && !found.contains(path)) return nullptr;
    last_found = found.try_emplace(path, fields.size()).first->second;
    if (last_found == fields.size()) fields.push_back({path});
    return &fields[last_found];
  }

  // Of two values at one path in a record, the less nested is kept, or else the later.
  void keep(Field& field, Type type, View text, int depth) {
    const i64 row = ends.size();
    if (!field.rows.empty() && field.rows.back() == row) {
      if (depth > field.depth) return;
      field.pop();
    }
    type == kText ? unescape(text.substr(1, text.size() - 2), field.text)
                  : compact(text, field.text);
    field.rows.push_back(row), field.types.push_back(type), field.depth = depth;
    field.borders.push_back(field.text.size());
  }

  // Forgets the values of a record that turned out to be none.
  void abandon() {
    path.clear();
    for (Field& field : fields)
      if (!field.rows.empty() && field.rows.back() == i64(ends.size())) field.pop();
  }
};

}  // namespace onepass::json
