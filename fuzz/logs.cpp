// Fuzzes the scanners of logs and of JSON. Every field must lie within its line, and JSON must give
// the same records wherever it is cut. The first two bytes of an input choose how the rest is read.
#include "../native/readers/json_records.hpp"

using namespace onepass;
using namespace onepass::text;

namespace {

#define CHECK(condition) ((condition) ? void() : __builtin_trap())

void check_within(View line, View field) {
  CHECK(field.empty() ||
        (field.data() >= line.data() && field.data() + field.size() <= line.data() + line.size()));
}

template <class Fields>
void check_fields(View line, size_t slots, Fields fields) {
  std::vector<View> out(slots);
  fields(out.data());
  for (const View field : out) check_within(line, field);
}

Pattern pattern_of(u8 a, u8 b) {
  constexpr const char* kStops[] = {" ", "\" ", "] [", "", " : ", "|"};
  Pattern pattern{a & 1 ? "[" : "", {}, size_t(b & 3), bool(a & 2)};
  for (u32 i = 0, coins = a << 8 | b; i < 4; ++i, coins = coins * 31 + 7) {
    const std::string stop = kStops[coins / 5 % 6];
    pattern.steps.push_back({Step::Kind(coins % 5), stop, coins / 30 % 3, stop.starts_with('"')});
  }
  return pattern;
}

void check_line(View line, u8 a, u8 b) {
  check_fields(line, 5, [&](View* out) { container_fields(line, out); });
  check_fields(line, 13, [&](View* out) { web_fields(line, a % 13, out); });
  check_fields(line, 9, [&](View* out) { syslog_fields(line, out); });
  const Pattern pattern = pattern_of(a, b);
  const size_t slots = Pattern::kSlots * pattern.steps.size() + 1;
  check_fields(line, slots, [&](View* out) { pattern_fields(line, pattern, b % slots, out); });
  for_each_pair(line, [&](View before, View value, bool) {
    check_within(line, before), check_within(line, value);
    const View key = key_of(before);
    CHECK(ends_in_key(before, "a") == (key == "a") && (key.empty() || ends_in_key(before, key)));
    std::string undone;
    unescape(value, undone);
    CHECK(undone.size() <= value.size());  // so it can be undone in place
    return true;
  });
}

struct Found {
  size_t records = 0;
  std::string values;
  bool fault = false;
  bool operator==(const Found&) const = default;
};

// Scans a piece, adds what it holds, and returns where to resume.
size_t scan(View piece, u8 mode, int& place, bool last, Found& found) {
  // It has a zero byte only where the scanner needs one, so the sanitizer sees any read beyond.
  std::vector<char> copy(piece.size() + !(mode & 1 && piece.ends_with('\n')));
  std::copy(piece.begin(), piece.end(), copy.begin());
  json::Scanner scanner{{{copy.data(), piece.size()}, mode & 1 ? '\n' : '\0', mode & 2 ? 9u : 0}};
  if (!(mode & 2)) scanner.fields.push_back({".a"});
  scanner.loose = mode & 4, scanner.skip_bad = mode & 8, scanner.resume(place);
  scanner.within.resize(mode >> 4 & 3, "a");
  try {
    mode & 1 ? scanner.lines() : scanner.documents(last);
  } catch (const json::Fault&) {
    found.fault = last, scanner.abandon();
  }
  CHECK(scanner.done <= piece.size() && scanner.at <= scanner.end());
  found.records += scanner.ends.size(), place = scanner.place();
  for (const json::Field& field : scanner.fields) {
    CHECK(field.rows.empty() || size_t(field.rows.back()) < scanner.ends.size());
    if (!(mode & 2)) found.values += field.text;
  }
  return scanner.done;
}

void check_json(View text, u8 mode, size_t border) {
  Found whole, pieces;
  int place = 0;
  scan(text, mode, place, true, whole);
  if (whole.fault) return;
  if (mode & 1) border = text.substr(0, border).rfind('\n') + 1;
  const size_t done = scan(text.substr(0, border), mode, place = 0, mode & 1, pieces);
  scan(text.substr(done), mode, place, true, pieces);
  CHECK(pieces == whole);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const u8* data, size_t size) {
  if (size < 3) return 0;
  check_line(view(data, 2, size), data[0], data[1]);
  check_json(view(data, 2, size), data[0], data[1]);
  return 0;
}
