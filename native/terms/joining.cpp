// Columns of texts put side by side, as the rows of an answer are printed.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include <cmath>

#include "text.hpp"

namespace onepass {
namespace {

// A float with a fraction, as Python prints it.
void append_real(double x, std::string& out) {
  char digits[32];
  const auto format =
      std::fabs(x) < 1e-4 ? std::chars_format::scientific : std::chars_format::fixed;
  out.append(digits, std::to_chars(digits, digits + 32, x, format).ptr);
}

// Each row's pieces, end to end. A piece is a column of texts and numbers, or the same in all rows.
// Returns the bytes, and where each row's start and the last row's end.
std::pair<Out<u8>, Out<i64>> join_texts(std::vector<std::variant<nb::bytes, const Keys*>> pieces,
                                        size_t rows) {
  constexpr size_t kRows = 256;
  std::vector<TextView> constants;
  for (const auto& piece : pieces) {
    const auto* bytes = std::get_if<0>(&piece);
    require(bytes || std::get<1>(piece)->size == rows, "one text for each row");
    constants.push_back(bytes ? TextView(bytes->c_str(), bytes->size()) : "");
  }
  std::string out;
  std::vector<i64> offsets{0};
  std::vector<Key> keys(pieces.size() * kRows);
  Speller spell;
  for (size_t start = 0; start < rows; start += kRows) {
    const size_t count = std::min(kRows, rows - start);
    for (size_t p = 0; p < pieces.size(); ++p) {
      if (pieces[p].index()) std::get<1>(pieces[p])->read(start, count, &keys[p * kRows]);
    }
    for (size_t i = 0; i < count; ++i, offsets.push_back(out.size())) {
      for (size_t p = 0; p < pieces.size(); ++p) {
        const Key& key = keys[p * kRows + i];
        if (key.kind == Kind::real) {
          append_real(std::bit_cast<double>(key.word), out);
        } else {
          out += pieces[p].index() ? spell(key) : constants[p];
        }
      }
    }
  }
  return {to_array(std::vector<u8>(out.begin(), out.end())), to_array(std::move(offsets))};
}

// Whether each text has only the bytes that are `allowed`, and starts with one that may be `first`.
Out<bool> spelt_with(const Keys& keys, In<bool> allowed, In<bool> first) {
  require(allowed.size() == 256 && first.size() == 256, "one flag for each byte");
  auto out = new_array<bool>(keys.size);
  keys.for_each([&, fine = allowed.data()](size_t i, const Key& key) {
    const u8* const bytes = key.data();
    out(i) =
        key.kind != Kind::text || !key.size ||
        (first(bytes[0]) && std::all_of(bytes, bytes + key.size, [=](u8 c) { return fine[c]; }));
  });
  return out;
}

const Kernels kernels([](nb::module_& m) {
  m.def("join_texts", join_texts);
  m.def("spelt_with", spelt_with);
});

}  // namespace
}  // namespace onepass
