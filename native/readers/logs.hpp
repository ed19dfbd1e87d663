// The fields of one line of a log. Each function fills `out`, and says whether the line fits.
// The orders of the fields are those in src/onepass/io/logs/.
#pragma once

#include <utility>
#include <vector>

#include "spans.hpp"

namespace onepass::text {

// What Docker and Kubernetes put before a line: `web-1  | `, `[pod/web/app] `, a time, `stdout F `.
// Gives the container, the time, the stream, "P" if the line is only a part, and the rest.
inline bool container_fields(View line, View* out) {
  const size_t word = find(line, 0, ' '), bar = line.find_first_not_of(' ', word);
  if (line.starts_with("[pod/") && line[word - 1] == ']') {
    out[0] = cut(line, word, 1).substr(1, word - 2);
  } else if (word && bar != line.npos && line[bar] == '|' && line[0] != '{') {
    out[0] = cut(line, word, bar + 1 - word), skip(line, " ");
  }
  if (shaped(line, "0000-00-00T00:")) out[1] = until(line, ' ');
  if ((line.starts_with("stdout ") || line.starts_with("stderr ")) && line.size() > 7 &&
      (line[7] == 'F' || line[7] == 'P') && (line.size() == 8 || line[8] == ' ')) {
    out[2] = cut(line, 6, 1);
    if (const View tag = cut(line, 1, 1); tag == "P") out[3] = tag;
  }
  out[4] = line;
  return true;
}

INLINE inline bool is_status(View text) {
  return text.size() == 3 ? all_digits(text) : text == "-";
}

INLINE inline bool is_size(View text) { return !text.empty() && (all_digits(text) || text == "-"); }

// "GET /a HTTP/1.1" as its method, path and protocol.
INLINE inline bool request_fields(View request, View* out) {
  const size_t blank = find(request, 0, ' ');
  if (blank == request.size()) return false;
  out[0] = cut(request, blank, 1);
  const size_t protocol = request.rfind(" HTTP/");
  out[1] = request.substr(0, protocol);
  if (protocol != View::npos) out[2] = request.substr(protocol + 1);
  return true;
}

// Whether a text starts with an IP address that has no port.
inline bool is_address(View text) {
  text = cut(text, find_either(text, 0, ',', '"'));
  const auto count = [&](char c) { return std::count(text.begin(), text.end(), c); };
  return count(':') > 1 || (count('.') == 3 && text.find_first_not_of("0123456789.") == text.npos);
}

// The Common or Combined Log Format, and then the rest of the line. It stops after the field
// `last`. A quote that is never closed runs to the end of its line.
INLINE inline bool web_fields(View line, size_t last, View* out) {
  const auto quoted = [&line]() INLINE {
    return skip(line, "\"") ? cut(line, closing_quote(line, 0), 2) : View();
  };
  size_t time = 0;
  while ((time = find(line, time + 1, '[')) < line.size() && line[time - 1] != ' ') continue;
  if (time == line.size()) return false;
  View who = cut(line, time - 1, 2), host = until(who, ' ');
  // A list of addresses begins with the client's, and goes on with those of its proxies.
  const auto pass_proxies = [&]() INLINE {
    for (View proxy = host; proxy.ends_with(',');) proxy = until(who, ' ');
    out[1] = until(who, ' ');
  };
  pass_proxies();
  if (out[1] != "-" && (who.starts_with("- ") || out[1].ends_with(','))) {
    // A site's name stands before the client, as in Apache's vhost_combined, or after it.
    View first = std::exchange(host, out[1]);
    pass_proxies();
    const bool forwarded = skip(first, "\"");  // X-Forwarded-For is usually quoted
    if (is_address(first) && (forwarded || first.ends_with(',') || !is_address(host))) host = first;
  }
  skip(host, "\"");
  out[0] = cut(host, find_either(host, 0, ',', '"')), out[2] = who, out[3] = until(line, ']');
  if (who.empty() || !line.starts_with(" \"")) return false;
  if (last < 4) return true;
  line.remove_prefix(1);
  // What has no method may be some other quoted field, which the status will show.
  if (request_fields(out[4] = quoted(), out + 5) && last < 8) return true;
  out[8] = until(line, ' '), out[9] = until(line, ' ');
  if (!is_status(out[8]) || !(out[9].empty() || is_size(out[9]))) return false;
  if (last >= 10) out[10] = quoted(), out[11] = quoted(), out[12] = line;
  return true;
}

// RFC 5424's structured data: "-", or elements in brackets whose values are quoted.
inline View structured_data(View& line) {
  size_t at = line.starts_with('-');
  while (at < line.size() && line[at] == '[') {
    while ((at = find_either(line, at, ']', '"')) < line.size() && line[at] == '"')
      at = closing_quote(line, at + 1) + 1;
    ++at;
  }
  return cut(line, at, at > 0);
}

// RFC 3164's tag: `sshd[7]: `, `kernel: `, or `Some App[7]: `. A message need not have one.
inline void syslog_tag(View& line, View& app, View& pid) {
  size_t end = find_either(line, 0, '[', ':');
  while (end + 1 < line.size() && line[end] == ':' && line[end + 1] != ' ')
    end = find_either(line, end + 1, '[', ':');
  if (end == line.size() || end > 128) return;
  const bool one_word = find(line, 0, ' ') > end;
  if (line[end] == ':') {
    if (one_word) app = cut(line, end, 2);
    return;
  }
  const size_t close = find(line, end, ']');
  const View number = line.substr(end + 1, close - end - 1);
  if (close == line.size() || !end) return;
  if (!one_word && !(all_digits(number) && line.substr(close).starts_with("]:"))) return;
  app = line.substr(0, end), pid = number, line.remove_prefix(close + 1);
  skip(line, ":"), skip(line, " ");
}

// Syslog, by RFC 5424 or RFC 3164, or as a daemon writes it to a file with either kind of time:
// time, host, app, pid, msgid, data, message, priority, and all from the data on.
inline bool syslog_fields(View line, View* out) {
  if (skip(line, "<")) {
    out[7] = until(line, '>');
    if (out[7].empty() || out[7].size() > 3 || !all_digits(out[7])) return false;
  }
  if (skip(line, "1 ")) {
    for (size_t i = 0; i < 5; ++i) out[i] = until(line, ' ');
    if (out[4].empty() || !(out[0] == "-" || shaped(out[0], "0000-00-00T"))) return false;
    out[8] = line, out[5] = structured_data(line);
    skip(line, "\xef\xbb\xbf"), out[6] = line;
    return true;
  }
  size_t clock = 11;  // where the time of day starts
  // The month is `Mar`, or whatever the daemon's language calls it.
  if (const size_t day = find(line, 0, ' ') + 1;
      day > 3 && day < line.size() && !is_digit(line[0])) {
    clock = day + (shaped(line.substr(day), "0 ") ? 2 : 3);
    if (line.size() > clock && shaped(line.substr(clock), "0000 ")) clock += 5;
  } else if (!shaped(line, "0000-00-00T")) {
    return false;
  }
  if (line.size() < clock || !shaped(line.substr(clock), "00:00:00")) return false;
  out[0] = cut(line, find(line, clock, ' '), 1);
  if (const size_t end = find(line, 0, ' ');
      end && line[0] != '-' && (line[end - 1] != ':' || line[0] == ':'))
    out[1] = cut(line, end, 1);  // a message on the local socket has no host
  while (skip(line, " ")) continue;
  syslog_tag(line, out[2], out[3]);
  out[6] = out[8] = line;
  return true;
}

// One field of a layout that is given as a pattern, and the text that follows it.
struct Step {
  enum Kind : u8 { text, status, number, request, address };
  Kind kind;
  std::string until;  // empty for the last field of a line
  size_t blanks;      // that the field always holds, as a time may
  bool quoted;        // so a backslash escapes what follows it
};

struct Pattern {
  static constexpr size_t kSlots = 4;  // for each step: its field, and then the parts of that
  std::string lead;
  std::vector<Step> steps;
  size_t least;  // steps that a line must have; newer versions of a format add more
  bool wrapped;  // any field may be in quotes or brackets, and blanks part them all
};

// Where a step's field ends, or npos.
INLINE inline size_t field_end(View line, const Step& step) {
  size_t at = 0;
  for (size_t i = 0; i < step.blanks && !line.starts_with('-'); ++i) at = find(line, at, ' ') + 1;
  if (step.until.empty() && step.kind != Step::status && step.kind != Step::number)
    return line.size();
  const View stop = step.until.empty() ? " " : View(step.until);
  for (;; ++at) {
    at = step.quoted ? closing_quote(line, at) : find(line, at, stop[0]);
    if (at == line.size()) return step.until.empty() ? at : View::npos;
    // nginx writes several values as "a, b" or as "a : b".
    if (stop[0] == ' ' && at && line[at - 1] == ',') continue;
    if (stop[0] == ' ' && stop != " : " && line.substr(at).starts_with(" : ")) {
      at += 2;
    } else if (stop.size() == 1 || line.substr(at).starts_with(stop)) {
      return at;
    }
  }
}

INLINE inline View wrapped_field(View& line) {
  if (skip(line, "[")) return cut(line, find(line, 0, ']'), 2);
  if (!skip(line, "\"")) return until(line, ' ');
  size_t end = closing_quote(line, 0);  // AWS leaves some quotes within a field unescaped
  while (end + 1 < line.size() && line[end + 1] != ' ') end = closing_quote(line, end + 1);
  return cut(line, end, 2);
}

// `out` has `kSlots` for each step, and then the rest of the line. It stops after the slot `last`.
inline bool pattern_fields(View line, const Pattern& pattern, size_t last, View* out) {
  if (!skip(line, pattern.lead)) return false;
  const size_t count = std::max(pattern.least, last / Pattern::kSlots + 1);
  for (size_t i = 0; i < std::min(count, pattern.steps.size()); ++i) {
    const Step& step = pattern.steps[i];
    View* const slots = out + Pattern::kSlots * i;
    if (pattern.wrapped) {
      if (line.empty()) return i >= pattern.least;
      slots[0] = wrapped_field(line);
    } else {
      const size_t end = field_end(line, step);
      if (end == View::npos) return false;
      slots[0] = cut(line, end, step.until.size());
    }
    const View field = slots[0];
    if (step.kind == Step::text) continue;
    if (step.kind == Step::status && !is_status(field)) return false;
    if (step.kind == Step::number && (field.empty() || !(is_digit(field[0]) || field[0] == '-')))
      return false;
    if (step.kind == Step::request) request_fields(field, slots + 1);
    if (step.kind == Step::address) {
      const size_t colon = field.rfind(':');
      slots[1] = field.substr(0, colon);
      if (colon != View::npos) slots[2] = field.substr(colon + 1);
    }
  }
  out[Pattern::kSlots * pattern.steps.size()] = line;
  return true;
}

// Calls `visit(before, value, quoted)` for each `key=value`, until it returns false. The key is the
// last word of `before`: most are never looked at, so their starts are not searched for.
template <class Visit>
INLINE inline void for_each_pair(View line, Visit visit) {
  for (size_t at = 0; (at = find_either(line, at, '=', '"')) < line.size();) {
    if (line[at] == '"') {  // a quoted text with no key hides what it holds
      at = (!at || line[at - 1] == ' ' ? closing_quote(line, at + 1) : at) + 1;
      continue;
    }
    const bool quoted = at + 1 < line.size() && line[at + 1] == '"';
    const size_t start = at + 1 + quoted;
    const size_t end = quoted ? closing_quote(line, start) : find_either(line, start, ' ', '\t');
    if (!visit(View(line.data(), at), View(line.data() + start, end - start), quoted)) return;
    at = end + 1;
  }
}

INLINE inline bool is_gap(char c) { return c == ' ' || c == '\t'; }

INLINE inline bool ends_in_key(View before, View key) {
  const size_t size = before.size();
  return size >= key.size() && before.back() == key.back() &&
         (size == key.size() || is_gap(before[size - key.size() - 1])) && before.ends_with(key);
}

inline View key_of(View before) { return before.substr(before.find_last_of(" \t") + 1); }

}  // namespace onepass::text
