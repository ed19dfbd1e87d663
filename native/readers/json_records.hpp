// Finds the records of JSON: on the lines of a log, in an array, or in an array within an object.
#pragma once

#include "json_values.hpp"
#include "logs.hpp"

namespace onepass::json {

inline constexpr char kMoreFollows[] = "more follows the end of the record";

// Both ways of reading go on until the data ends or a `Fault` is thrown.
struct Scanner : Parser {
  size_t done = 0;  // the start of the record that is being read

  // A record on each line, perhaps behind a container's prefix or, if `loose`, behind any text.
  // Lines that are plainly not JSON are `noise`. With `skip_bad`, damaged records are counted too.
  bool loose = false, skip_bad = false;
  size_t noise = 0, damaged = 0;

  void lines() {
    while (start()) {
      if (take("\xef\xbb\xbf")) continue;  // as between joined files
      const bool bare = *at == '{', found = bare || find_record();
      const bool object = found && *at == '{';
      try {
        if (found) {
          record(true);
          continue;
        }
      } catch (const Fault& fault) {
        const bool quoted = loose && !bare && fault.cause == kMoreFollows;  // within a sentence
        if (object && !quoted) {
          if (!skip_bad) throw;
          ++damaged, abandon(), pass_line();
          continue;
        }
        abandon();
      }
      at = data.data() + done;
      const bool tail = is_tail(text::trimmed(line()));
      need(!tail || skip_bad, "the start of the record is missing");
      ++(tail ? damaged : noise), pass_line();
    }
  }

  // Records that may span lines. With `within`, they are those of the array at that path of names.
  // `place` says where to resume: the state, whether that array was met, and how deep we are.
  enum State { kOutside, kOpened, kAfterItem, kAfterComma };
  std::vector<std::string> within = {};
  State state = kOutside;
  size_t depth = 0;
  bool met = false;

  int place() const { return state | met << 2 | depth << 3; }
  void resume(int place) { state = State(place & 3), met = place & 4, depth = place >> 3; }

  void documents(bool last) {
    while (start()) {
      const bool in_array = depth > within.size();
      if (state == kOutside && take("\xef\xbb\xbf")) continue;
      if (state == kOutside && take(within.empty() ? '[' : '{')) {
        state = kOpened, depth = 1;
      } else if ((state == kOpened || state == kAfterItem) && take(in_array ? ']' : '}')) {
        state = --depth ? kAfterItem : kOutside;
      } else if (state == kAfterItem) {
        need(take(','), in_array ? "',' or ']' is needed" : "',' or '}' is needed");
        state = kAfterComma;
      } else if (state == kOutside) {
        need(within.empty(), "an object is needed");
        if (!record(last)) return;
      } else if (!(in_array ? record(last) : member(last))) {
        return;
      }
    }
    need(!last || state == kOutside, depth > within.size() ? "']' is needed" : "'}' is needed");
  }

 private:
  bool start() {
    while (at != end() && is_blank(*at)) ++at;
    done = at - data.data();
    return at != end();
  }

  // The line of the record that is being read.
  View line() const { return data.substr(done, data.find(newline, done) - done); }

  void pass_line() { at = data.data() + done + line().size(); }

  // Returns false if the data ends in what may be the first digits of a number.
  INLINE bool record(bool last) {
    const bool object = *at == '{';
    value(0);
    if (!object && !last && at == end()) return false;
    const size_t stop = at - data.data();
    if (state == kOutside) {
      while (*at == ' ' || *at == '\t') ++at;
      need(at == end() || *at == '\n' || *at == '\r' || (object && *at == '{'), kMoreFollows);
    } else {
      state = kAfterItem;
    }
    starts.push_back(done), ends.push_back(stop);
    return true;
  }

  // Enters a member of an object around the records, or passes over it. Returns as `record` does.
  bool member(bool last) {
    std::string name;
    need(take('"'), "a name in double quotes is needed");
    unescape(string(), name);
    blanks(), need(take(':'), "':' is needed"), blanks();
    if (name == within[depth - 1] && take(depth < within.size() ? '{' : '[')) {
      state = kOpened, met |= ++depth > within.size();
      return true;
    }
    (*at | 32) == '{' ? members(depth, false) : void(scalar());
    if (!last && at == end()) return false;
    return state = kAfterItem, true;
  }

  // Moves to the record of a line that starts with no brace, if there may be one. Faults are slow,
  // so this spares most lines of text one.
  bool find_record() {
    const View all = text::trimmed(line());
    View prefix[5];
    text::container_fields(all, prefix);
    if (const View rest = text::trimmed(prefix[4]); rest.starts_with('{'))
      return at = rest.data(), true;
    for (size_t brace = 0; loose && (brace = all.find('{', brace)) != all.npos; ++brace)
      if (text::trimmed(all.substr(brace + 1)).starts_with('"'))
        return at = all.data() + brace, true;
    if (all[0] == '[' || all[0] == '"') return all.back() == (all[0] == '[' ? ']' : '"');
    return View("-0123456789tfnNI").find(all[0]) != all.npos && all.find(' ') == all.npos;
  }

  // Whether a line is the end of a record, as where `tail -c` has cut one.
  static bool is_tail(View line) {
    const size_t name = line.find("\":");
    return line.ends_with('}') && name != line.npos && name < line.find('{');
  }
};

}  // namespace onepass::json
