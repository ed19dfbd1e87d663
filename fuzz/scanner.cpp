// Fuzzes the text scanner. Every CPU variant must agree with the others, and with a reader that
// takes one byte at a time. The first four bytes of an input choose how the rest is read.
#include "../native/readers/scanner.hpp"

#include <tuple>

#include "../native/readers/scanner_values.hpp"

using namespace onepass;
using namespace onepass::text;

namespace {

#define CHECK(condition) ((condition) ? void() : __builtin_trap())

struct Case {
  Syntax syntax;
  Request request;
  size_t most;
  std::vector<u8> text;  // of exactly its size, so that the sanitizer sees any read beyond it
};

Case case_of(const u8* data, size_t size) {
  const u8 form = data[0], extras = data[1], places = data[2];
  constexpr u8 delimiters[] = {Syntax::kNone, ',', ' ', '\n'};
  Case c{{u8(form & 4 ? '\r' : '\n'), delimiters[form & 3], form & 8 ? Syntax::kNone : u8('"'),
          bool(form & 16), form & 32 && (form & 3) != 2},
         {{},
          size_t(extras & 3),
          extras & 4 ? "%" : "",
          extras & 8 ? "a,b" : "",
          bool(data[3] & 1),
          bool(extras & 8),
          bool(form & 64),
          bool(data[3] & 2)},
         size_t(1) << (extras >> 4),
         std::vector<u8>(data[3], 'x')};  // moves the text across the borders of words
  if (form & 128) c.text.resize(c.text.size() + Marker::kBytes - 256, 'x');  // and of stretches
  c.text.insert(c.text.end(), data + 4, data + size);
  c.text.shrink_to_fit();
  constexpr u32 choices[] = {0, 1, 2, 4, 6, 7, 9, 11};
  for (size_t i = 0; i < 8; ++i)
    if (places >> i & 1) c.request.places.push_back(choices[i]);
  return c;
}

// Where the last whole record ends, by the rules of Python's `csv`.
size_t plain_cut(const std::vector<u8>& text, Syntax syntax) {
  enum { start, bare, quoted, closed } state = start;
  size_t cut = 0;
  bool wrapped = false, escaped = false;
  for (size_t i = 0; i < text.size(); ++i) {
    const u8 c = text[i];
    const bool quote = syntax.quoted() && c == syntax.quote && !escaped;
    const bool end = c == '\n' || (c == '\r' && (syntax.delimited() || syntax.newline == '\r'));
    const bool padding = syntax.trim && c == ' ';
    escaped = syntax.escape && c == '\\' && !escaped;
    if (state == quoted) {
      wrapped |= end, state = quote ? closed : quoted;
    } else if (quote && state != bare) {
      state = quoted;
    } else {
      const bool border = end || (syntax.delimited() && c == syntax.delimiter);
      if (wrapped && !border && !padding) break;
      if (end && !(c == '\r' && i + 1 == text.size() && syntax.newline == '\n')) cut = i + 1;
      wrapped = false, state = border || (padding && state == start) ? start : bare;
    }
  }
  return cut;
}

auto scan(Case c) {
  const Survey found = survey(c.text.data(), c.text.size(), c.syntax);
  CHECK(found.cut == plain_cut(c.text, c.syntax));
  const auto lines = [&](size_t size) {
    return size_t(std::count(c.text.begin(), c.text.begin() + size, c.syntax.newline));
  };
  CHECK(found.lines == lines(found.cut));
  const size_t size = c.text.size(), lines_before = lines(size);
  std::vector<i64> spans;
  for (size_t at = 0, turn = 0; at < size && turn < 4; ++turn) {
    const Rows rows = split(c.text.data() + at, size - at, c.syntax, c.request, c.most);
    CHECK(rows.consumed > 0 && at + rows.consumed <= size);
    for (size_t i = 0; i < rows.starts.size(); ++i) {
      if (rows.starts[i] < 0) continue;
      CHECK(rows.starts[i] < rows.ends[i] && size_t(rows.ends[i]) <= rows.consumed);
      spans.insert(spans.end(), {rows.starts[i], rows.ends[i]});
    }
    spans.insert(spans.end(), rows.found.begin(), rows.found.end());
    for (const size_t count : rows.found) CHECK(count <= size);
    at += rows.consumed;
  }
  CHECK(lines(size) == lines_before);
  return std::tuple(found.ascii, found.in_quotes, found.runaway, spans, c.text);
}

// The quick path agrees with the full one, and both with `strtod` on what it also reads.
void check_number(View text) {
  std::string scratch;
  for (const char decimal : {',', '.'}) {
    const Number quick = parse_number(text, decimal, scratch);
    const Number full = parse_dressed(text, decimal, scratch);
    CHECK(quick.kind == full.kind && quick.integer == full.integer);
    CHECK(std::bit_cast<u64>(quick.value) == std::bit_cast<u64>(full.value));
    View bare = text;
    double seconds;
    const Suffix suffix = parse_suffix(bare, decimal, scratch, seconds);
    CHECK(suffix == kFlag ? bare.size() < text.size() : bare == text);
    CHECK(!suffix || suffix == kFlag || (full.kind == Number::bad && seconds == seconds));
    if (decimal == ',' || text.find_first_not_of("0123456789.eE+-") != View::npos) continue;
    const std::string copy(text);
    char* end;
    const double value = std::strtod(copy.c_str(), &end);
    if (!copy.empty() && !*end) CHECK(full.value == value);
  }
}

// Mended text is UTF-8, so that a second mending finds nothing.
void check_mending(const u8* data, size_t size) {
  u16 table[128];
  for (u16 i = 0; i < 128; ++i) table[i] = i % 2 ? 128 + i : 0x2000 + i;
  std::vector<u8> once, twice;
  if (mend(data, size, size % 2 ? ~u64(0) : 0xc, table, once))
    CHECK(!mend(once.data(), once.size(), ~u64(0), table, twice));
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const u8* data, size_t size) {
  if (size < 4) return 0;
  const Case c = case_of(data, size);
  cpu = Cpu::baseline;
  const auto expected = scan(c);
  for (const Cpu variant : {Cpu::avx2, Cpu::avx512})
    if ((cpu = variant) <= best_cpu()) CHECK(scan(c) == expected);
  check_number(view(data, 4, size));
  check_mending(data + 4, size - 4);
  return 0;
}
