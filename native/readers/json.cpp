// Checks JSON records and copies out the wanted members, building nothing for the rest.
// A member's path is its names and array positions, each after a dot; the record's own is empty.
#include <nanobind/stl/vector.h>

#include <charconv>
#include <map>
#include <string>

#include "../bind.hpp"

namespace onepass {
namespace {

enum Type : u8 { kNull, kText, kWhole, kReal, kOther };     // as in io/json_values.py
enum Place { kOutside, kOpened, kAfterItem, kAfterComma };  // in an array of records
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
};

bool is_blank(char c) { return c == ' ' || c == '\n' || c == '\r' || c == '\t'; }

// The value of four hexadecimal digits, or -1.
int code_unit(std::string_view digits) {
  unsigned value = 0;
  const char* first = digits.data();
  const char* last = first + std::min<size_t>(4, digits.size());
  return std::from_chars(first, last, value, 16).ptr == first + 4 ? int(value) : -1;
}

// Appends the contents of a checked string as UTF-8.
void unescape(std::string_view text, std::string& out) {
  for (size_t slash; (slash = text.find('\\')) != text.npos;) {
    out += text.substr(0, slash);
    const char letter = text[slash + 1];
    text.remove_prefix(slash + 2);
    if (letter != 'u') {
      const size_t control = std::string_view("bfnrt").find(letter);
      out += control == text.npos ? letter : "\b\f\n\r\t"[control];
      continue;
    }
    int code = code_unit(text);
    text.remove_prefix(4);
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

// Appends checked JSON, less the blanks between its tokens.
void compact(std::string_view text, std::string& out) {
  bool quoted = false;
  for (size_t i = 0; i < text.size(); ++i) {
    if (quoted || !is_blank(text[i])) out += text[i];
    if (text[i] == '"') quoted = !quoted;
    if (text[i] == '\\') out += text[++i];
  }
}

struct Scanner {
  std::string_view data;  // a private copy, with a zero byte after its end
  char newline;           // ends a record; if zero, records may span lines
  size_t most_found;      // if not zero, every path is wanted, up to this many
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
  bool take(std::string_view word) {
    return std::string_view(at, end()).starts_with(word) && (at += word.size());
  }
  INLINE void blanks() {
    while (u8(*at) <= ' ' && is_blank(*at) && *at != newline) ++at;
  }
  INLINE void digits() {
    need(u8(*at - '0') < 10, "a digit is needed");
    while (u8(*at - '0') < 10) ++at;
  }

  // Passes the rest of a string, and returns what lies between its quotes.
  INLINE std::string_view string() {
    constexpr u64 ones = ~u64(0) / 255;
    for (const char* first = at;;) {
      while (end() - at >= 8) {  // on to a quote, a backslash or a control character
        const u64 x = load<u64>(at);
        const u64 below = ((x ^ ones * '"') - ones) | ((x ^ ones * '\\') - ones) | (x - ones * ' ');
        const u64 stops = below & ~x & ones << 7;
        at += std::countr_zero(stops) / 8;
        if (stops) break;
      }
      if (take('"')) return {first, at - 1};
      need(u8(*at) >= ' ', "a string is not closed, or holds a control character");
      if (take('\\')) {
        const bool simple = std::string_view("\"\\/bfnrt").find(*at) != data.npos;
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
      std::string_view name;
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
  INLINE bool may_be_wanted(std::string_view name) const {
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
  void keep(Field& field, Type type, std::string_view text, int depth) {
    const i64 row = ends.size();
    if (!field.rows.empty() && field.rows.back() == row) {
      if (depth > field.depth) return;
      field.rows.pop_back(), field.types.pop_back(), field.borders.pop_back();
      field.text.resize(field.borders.back());
    }
    type == kText ? unescape(text.substr(1, text.size() - 2), field.text)
                  : compact(text, field.text);
    field.rows.push_back(row), field.types.push_back(type), field.depth = depth;
    field.borders.push_back(field.text.size());
  }

  // Reads records until the data ends or a fault is thrown. `done` and `place` say where to resume.
  void records(size_t& done, int& place, bool last) {
    while (true) {
      while (is_blank(*at)) ++at;
      done = at - data.data();
      if (at == end()) return need(!last || place == kOutside, "']' is needed");
      if (place == kOutside && take("\xef\xbb\xbf")) continue;  // as between joined files
      if (place == kOutside && !newline && take('[')) {
        place = kOpened;
      } else if ((place == kOpened || place == kAfterItem) && take(']')) {
        place = kOutside;
      } else if (place == kAfterItem) {
        need(take(','), "',' or ']' is needed"), place = kAfterComma;
      } else {
        const bool object = *at == '{';
        value(0);
        if (!object && !last && at == end()) return;  // a number may go on
        const size_t stop = at - data.data();
        if (place == kOutside) {
          while (*at == ' ' || *at == '\t') ++at;
          const bool line_ends = at == end() || *at == '\n' || *at == '\r';
          need(line_ends || (object && *at == '{'), "more follows the end of the record");
        }
        starts.push_back(done), ends.push_back(stop);
        if (place != kOutside) place = kAfterItem;
      }
    }
  }
};

nb::tuple scan_json(In<u8> data, std::vector<nb::bytes> paths, size_t most_found, u8 newline,
                    int place, bool last) {
  require(paths.empty() || !most_found, "either give paths or have them found");
  const std::string copy((const char*)data.data(), data.size());
  Scanner scanner{copy, char(newline), most_found};
  for (const auto& path : paths) scanner.fields.push_back({{path.c_str(), path.size()}});
  size_t done = 0;
  const char* cause = nullptr;
  try {
    Released release;
    scanner.records(done, place, last);
  } catch (const Fault& fault) {
    cause = fault.cause;
  }
  nb::list fields;
  for (Field& field : scanner.fields) {
    fields.append(nb::make_tuple(nb::bytes(field.path.data(), field.path.size()),
                                 to_array(std::move(field.rows)), to_array(std::move(field.types)),
                                 nb::bytes(field.text.data(), field.text.size()),
                                 to_array(std::move(field.borders))));
  }
  return nb::make_tuple(fields, to_array(std::move(scanner.starts)),
                        to_array(std::move(scanner.ends)), done, place,
                        cause ? nb::object(nb::str(cause)) : nb::none(), scanner.at - copy.data());
}

const Kernels kernels([](nb::module_& m) { m.def("scan_json", scan_json); });

}  // namespace
}  // namespace onepass
