// The text scanner, as Python calls it. The work is in headers, which the fuzzer also builds.
#include "scanner.hpp"

#include <nanobind/stl/array.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "bind_spans.hpp"
#include "scanner_values.hpp"

namespace onepass::text {
namespace {

u8 character(const std::string& text) {
  require(text.size() <= 1, "not one ASCII character");
  return text.empty() ? Syntax::kNone : text[0];
}

nb::tuple split_rows(State<u8> data, Syntax syntax, std::vector<u32> places, bool from_right,
                     size_t most, size_t width, std::string comments, nb::bytes header,
                     bool reorders, bool literal, bool escapes) {
  require(std::adjacent_find(places.begin(), places.end(), std::greater_equal()) == places.end(),
          "the places must ascend");
  const Request request{std::move(places), width,    comments, {header.c_str(), header.size()},
                        from_right,        reorders, literal,  escapes};
  Rows rows;
  {
    Released released;
    rows = split(data.data(), data.size(), syntax, request, most);
  }
  return nb::make_tuple(to_array(std::move(rows.starts)), to_array(std::move(rows.ends)),
                        rows.consumed, rows.found);
}

void drop_equal(In<u8> data, State<i64> starts, In<i64> ends, const nb::bytes& null, bool padded) {
  const View wanted(null.c_str(), null.size());
  Released released;
  for_each_span(data, starts, ends, [&](size_t i, View text) {
    if ((padded ? trimmed(text) : text) == wanted) starts.data()[i] = -1;
  });
}

void parse_suffixes(In<u8> data, In<i64> starts, State<i64> ends, char decimal,
                    State<double> seconds, State<u8> kinds) {
  require(seconds.size() == starts.size() && kinds.size() == starts.size(),
          "one result for each span");
  std::string scratch;
  for_each_span(data, starts, ends, [&](size_t i, View text) {
    kinds.data()[i] = parse_suffix(text, decimal, scratch, seconds.data()[i]);
    if (kinds.data()[i] == kFlag)
      ends.data()[i] = (const u8*)text.data() + text.size() - data.data();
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
  for_each_span(data, starts, ends, parse);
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
  m.def("split_rows", split_rows, "data"_a.noconvert(), "syntax"_a, "places"_a, "from_right"_a,
        "most"_a, "width"_a = 0, "comments"_a = "", "header"_a = nb::bytes(""),
        "reorders"_a = false, "literal"_a = false, "escapes"_a = false);
  m.def("drop_equal", drop_equal, "data"_a, "starts"_a.noconvert(), "ends"_a, "null"_a, "padded"_a);
  m.def("parse_suffixes", parse_suffixes, "data"_a, "starts"_a, "ends"_a.noconvert(), "decimal"_a,
        "seconds"_a.noconvert(), "kinds"_a.noconvert(), NoGil());
  m.def("parse_numbers", parse_numbers, "data"_a, "starts"_a, "ends"_a, "decimal"_a,
        "reals"_a.noconvert(), "wholes"_a.noconvert(), "kinds"_a.noconvert(), NoGil());
  m.def("mend_strays", mend_strays);
});

}  // namespace
}  // namespace onepass::text
