// The text scanner, as Python calls it. The work is in headers, which the fuzzer also builds.
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "../bind.hpp"
#include "scanner_values.hpp"

namespace onepass::text {
namespace {

u8 character(const std::string& text) {
  require(text.size() <= 1, "not one ASCII character");
  return text.empty() ? Syntax::kNone : text[0];
}

nb::tuple split_rows(State<u8> data, Syntax syntax, std::vector<u32> places, bool log,
                     bool from_right, size_t width, std::string comments, nb::bytes header,
                     size_t most) {
  require(std::adjacent_find(places.begin(), places.end(), std::greater_equal()) == places.end(),
          "the places must ascend");
  const Request request{std::move(places), log, width, comments, {header.c_str(), header.size()},
                        from_right};
  Rows rows;
  {
    Released released;
    rows = split(data.data(), data.size(), syntax, request, most);
  }
  return nb::make_tuple(
      to_array(std::move(rows.starts)), to_array(std::move(rows.ends)), rows.consumed,
      nb::make_tuple(rows.blank, rows.comments, rows.headers, rows.overlong, rows.malformed));
}

// Calls `visit(i, text)` for each span. A missing one is empty.
template <class Visit>
INLINE inline void for_each_span(const In<u8>& data, const i64* starts, size_t count,
                                 const In<i64>& ends, Visit visit) {
  require(ends.size() == count, "one end for each start");
  const u8* bytes = data.data();
  const i64 size = data.size(), *last = ends.data();
  for (size_t i = 0; i < count; ++i) {
    const i64 start = starts[i], end = last[i];
    if (start >= 0 && (end < start || end > size)) require(false, "a span lies outside the data");
    visit(i, start < 0 ? View() : view(bytes, start, end));
  }
}

void drop_equal(In<u8> data, State<i64> starts, In<i64> ends, const nb::bytes& null) {
  const View wanted(null.c_str(), null.size());
  Released released;
  for_each_span(data, starts.data(), starts.size(), ends, [&](size_t i, View text) {
    if (text == wanted) starts.data()[i] = -1;
  });
}

std::vector<size_t> parse_numbers(In<u8> data, In<i64> starts, In<i64> ends, char decimal,
                                  State<double> reals, State<i64> wholes, State<u8> kinds) {
  const size_t count = starts.size();
  require(reals.size() == count && wholes.size() == count && kinds.size() == count,
          "one result for each span");
  size_t missing = 0, real = 0, bad = 0, commas = 0;
  std::string scratch;
  const auto parse = [&, values = reals.data(), integers = wholes.data(), kind = kinds.data()](
                         size_t i, View text) INLINE {
    const Number number = parse_number(text, decimal, scratch);
    values[i] = number.value, integers[i] = number.integer, kind[i] = number.kind;
    missing += number.kind == Number::missing, real += number.kind == Number::real;
    bad += number.kind == Number::bad;
    if (!commas && (number.kind != Number::whole || text.size() > 4))
      commas = std::find(text.begin(), text.end(), ',') != text.end();
  };
  for_each_span(data, starts.data(), count, ends, parse);
  return {missing, count - missing - real - bad, real, bad, commas};
}

nb::tuple mend_strays(In<u8> data, u64 leads, In<u16> table) {
  require(table.size() == 128, "one character for each byte beyond ASCII");
  std::vector<u8> mended;
  size_t strays;
  {
    Released released;
    strays = mend(data.data(), data.size(), leads, table.data(), mended);
  }
  return nb::make_tuple(strays, to_array(std::move(mended)));
}

const Kernels kernels([](nb::module_& m) {
  nb::class_<Syntax>(m, "Syntax")
      .def("__init__", [](Syntax* self, std::string newline, std::string delimiter,
                          std::string quote, bool escape, bool trim) {
        new (self) Syntax{character(newline), character(delimiter), character(quote), escape, trim};
      });
  nb::class_<Survey>(m, "Survey")
      .def_ro("cut", &Survey::cut)
      .def_ro("lines", &Survey::lines)
      .def_ro("ascii", &Survey::ascii)
      .def_ro("in_quotes", &Survey::in_quotes)
      .def_ro("runaway", &Survey::runaway);
  m.def(
      "survey",
      [](const In<u8>& data, Syntax syntax) { return survey(data.data(), data.size(), syntax); },
      NoGil());
  m.def("split_rows", split_rows, "data"_a.noconvert(), "syntax"_a, "places"_a, "log"_a,
        "from_right"_a, "width"_a, "comments"_a, "header"_a, "most"_a);
  m.def("drop_equal", drop_equal, "data"_a, "starts"_a.noconvert(), "ends"_a, "null"_a);
  m.def("parse_numbers", parse_numbers, "data"_a, "starts"_a, "ends"_a, "decimal"_a,
        "reals"_a.noconvert(), "wholes"_a.noconvert(), "kinds"_a.noconvert(), NoGil());
  m.def("mend_strays", mend_strays);
});

}  // namespace
}  // namespace onepass::text
