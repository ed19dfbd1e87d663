#include "power_sums.hpp"

#include <nanobind/stl/optional.h>

#include <string>

namespace onepass {
namespace {

using Size = std::array<u64, 4>;

Size size_of(u128 low, u64 high = 0) { return {u64(low), u64(low >> 64), high, 0}; }
u128 magnitude(__int128 value) { return value < 0 ? -u128(value) : value; }

Size times(Size size, u64 factor) {
  u128 carry = 0;
  for (u64& word : size) word = carry = (carry >> 64) + u128(word) * factor;
  return size;
}

// A finite float is `mantissa << shift` units.
struct Parts {
  i64 mantissa, shift;

  INLINE explicit Parts(i64 bits) {
    const i64 exponent = bits >> 52 & 2047, sign = bits >> 63;
    const i64 size = (bits & ((i64(1) << 52) - 1)) | i64(exponent > 0) << 52;
    mantissa = (size ^ sign) - sign, shift = exponent - (exponent > 0);
  }
};

// The sums of some integers, which are quicker to keep than long ones.
struct ShortSums {
  u128 values = 0, squares = 0;  // `values` is in two's complement
  u64 carries = 0;               // out of `squares`

  INLINE void add(i64 value) {
    values += value;
    carries += __builtin_add_overflow(squares, u128(__int128(value) * value), &squares);
  }

  void add_to(PowerSums& all, size_t shift) const {
    if (!squares && !carries) return;
    all.sum.add(size_of(magnitude(values)), shift, __int128(values) < 0);
    all.squares.add(size_of(squares, carries), 2 * shift);
  }
};

bool is_integer(Exact value) {
  const double x = value.nearest;
  return value.remainder || (std::fabs(x) < 0x1p64 && x == std::trunc(x));
}

template <size_t Words>
void write_long(const Long<Words>& value, Writer& out) {
  auto [size, zeros] = value.odd_part();
  out.uint(zeros);
  if (size.empty()) return out.uint(0);
  // Zigzag, seven bits at a time. An odd size becomes twice itself, less 1 if it is negative.
  size[0] -= value.negative();
  const size_t bits = 64 * size.size() - std::countl_zero(size.back()) + 1;
  u128 waiting = value.negative();
  for (size_t done = 0, had = 1, next = 0; done < bits; done += 7, waiting >>= 7) {
    if (had < done + 7 && next < size.size())
      waiting |= u128(size[next++]) << (had - done), had += 64;
    out.data.push_back((waiting & 127) | (done + 7 < bits) << 7);
  }
}

}  // namespace

template <size_t Words>
std::pair<std::vector<u64>, size_t> Long<Words>::odd_part() const {
  const u64 sign = -u64(negative());
  size_t first = 0, end = Words;
  while (first < Words && !words[first]) ++first;
  if (first == Words) return {};
  while (end > first + 1 && words[end - 1] == sign) --end;
  const auto size = [&](size_t i) {  // negating flips all the bits above the lowest 1
    return i >= end ? 0 : (words[i] ^ sign) - (i == first ? sign : 0);
  };
  const int bits = std::countr_zero(words[first]);
  std::vector<u64> odd(end - first);
  for (size_t i = first; i < end; ++i) odd[i - first] = (u128(size(i + 1)) << 64 | size(i)) >> bits;
  if (!odd.back()) odd.pop_back();
  return {std::move(odd), 64 * first + bits};
}

template struct Long<34>;
template struct Long<67>;

void PowerSums::add(Exact value, u64 weight) {
  count += weight, least = std::min(least, value), greatest = std::max(greatest, value);
  if (std::isinf(value.nearest)) return;
  const Parts parts(std::bit_cast<i64>(value.nearest));
  const u128 size = magnitude(value.remainder ? value.integer() : parts.mantissa);
  const size_t shift = value.remainder ? kUnitBits : parts.shift;
  const Size weighed = times(size_of(size), weight);
  sum.add(weighed, shift, value.nearest < 0);
  squares.add(times(weighed, size), 2 * shift);
  if (size >> 64) squares.add(times(weighed, size >> 64), 2 * shift + 64);
}

// Floats of one exponent add as integers. Says whether there were enough floats to make that pay.
bool PowerSums::add_by_exponent(std::span<const u64> words) {
  if (words.size() < 8) return false;
  struct Reach {
    i64 low = 2047, high = 0, least = INT64_MAX, most = INT64_MIN;
  };
  const auto ordered = [](i64 bits) INLINE { return bits ^ (bits >> 63 & INT64_MAX); };
  const Reach reach = tuned([=]() INLINE {
    Reach r;
    for (const i64 bits : words) {
      const i64 exponent = bits >> 52 & 2047;
      r.low = std::min(r.low, bits & INT64_MAX ? exponent : 2047),
      r.high = std::max(r.high, exponent);
      r.least = std::min(r.least, ordered(bits)), r.most = std::max(r.most, ordered(bits));
    }
    return r;
  });
  const i64 low = std::min(reach.low, reach.high);  // a zero may go anywhere
  if (size_t(reach.high - low) > 4 * words.size()) return false;
  std::vector<ShortSums> sums(reach.high - low + 1);
  for (const i64 bits : words)
    sums[std::max((bits >> 52 & 2047) - low, i64(0))].add(Parts(bits).mantissa);
  for (i64 exponent = low; exponent <= std::min<i64>(reach.high, 2046); ++exponent)
    sums[exponent - low].add_to(*this, exponent - (exponent > 0));  // 2047 holds infinities
  count += words.size();
  least = std::min(least, Exact::of(ordered(reach.least), 0));
  greatest = std::max(greatest, Exact::of(ordered(reach.most), 0));
  return true;
}

void PowerSums::update(std::span<const u64> words, const i64* tags, const i64* weights) {
  if (!tags && !weights && add_by_exponent(words)) return;
  for (size_t i = 0; i < words.size(); ++i) {
    const Exact value = Exact::of(words[i], tags ? tags[i] : 0);
    rounded |= tags && tags[i] && !value.remainder;
    add(value, weights ? weights[i] : 1);
  }
}

void PowerSums::update(std::span<const i64> integers) {
  if (integers.empty()) return;
  ShortSums sums;
  i64 low = integers[0], high = low;
  for (const i64 value : integers)
    sums.add(value), low = std::min(low, value), high = std::max(high, value);
  sums.add_to(*this, kUnitBits), count += integers.size();
  least = std::min(least, Exact::of_integer(low));
  greatest = std::max(greatest, Exact::of_integer(high));
}

void PowerSums::merge(const PowerSums& other) {
  count += other.count, rounded |= other.rounded;
  sum.add(other.sum.words, 0), squares.add(other.squares.words, 0);
  least = std::min(least, other.least), greatest = std::max(greatest, other.greatest);
}

// `Summary._write` specifies this.
void PowerSums::write(Writer& out) const {
  out.uint(count);
  if (!count) return;
  out.uint(rounded);
  for (const Exact end : {least, greatest}) {
    out.uint(!is_integer(end));
    is_integer(end) ? out.sint(end.integer()) : out.real(end.nearest);
  }
  write_long(sum, out), write_long(squares, out);
}

nb::object to_python(std::span<const u64> size, bool negative) {
  while (!size.empty() && !size.back()) size = size.first(size.size() - 1);
  if (size.empty()) return nb::int_(0);
  if (size.size() == 1 && size[0] <= INT64_MAX) return nb::int_(i64(negative ? -size[0] : size[0]));
  std::string digits = negative ? "-" : "";
  for (size_t i = 16 * size.size(); i-- > 0;)
    digits += "0123456789abcdef"[size[i / 16] >> i % 16 * 4 & 15];
  PyObject* const number = PyLong_FromString(digits.c_str(), nullptr, 16);
  if (!number) throw nb::python_error();
  return nb::steal(number);
}

nb::object to_python(Exact value) {
  if (!is_integer(value)) return nb::float_(value.nearest);
  return to_python(size_of(magnitude(value.integer())), value.nearest < 0);
}

namespace {

const i64* data_of(const std::optional<In<i64>>& column, size_t size) {
  require(!column || column->size() == size, "one value for each row");
  return column ? column->data() : nullptr;
}

void update(PowerSums& self, In<i64> words, std::optional<In<i64>> tags,
            std::optional<In<i64>> weights) {
  const size_t n = words.size();
  self.update({(const u64*)words.data(), n}, data_of(tags, n), data_of(weights, n));
}

void assign(PowerSums& self, i64 count, bool rounded, In<i64> ends, std::optional<In<i64>> tags,
            nb::bytes sum, nb::bytes squares) {
  require(ends.size() == 2, "not a min and a max");
  require(sum.size() == sizeof self.sum && squares.size() == sizeof self.squares, "not sums");
  const i64* tag = data_of(tags, 2);
  self.count = count, self.rounded = rounded;
  self.least = Exact::of(ends(0), tag ? tag[0] : 0);
  self.greatest = Exact::of(ends(1), tag ? tag[1] : 0);
  std::memcpy(self.sum.words.data(), sum.data(), sum.size());
  std::memcpy(self.squares.words.data(), squares.data(), squares.size());
}

template <size_t Words>
nb::bytes bytes_of(const Long<Words>& value) {
  return nb::bytes(value.words.data(), sizeof value);
}

const Kernels kernels([](nb::module_& m) {
  using Self = PowerSums;
  nb::class_<Self>(m, "PowerSums")
      .def(nb::init<>())
      .def("__deepcopy__", [](const Self& self, nb::handle) { return self; })
      .def("update", update, "words"_a, "tags"_a.none(), "weights"_a.none(), NoGil())
      .def(
          "update_integers",
          [](Self& self, In<i64> values) { self.update({values.data(), values.size()}); }, NoGil())
      .def("assign", assign, "count"_a, "rounded"_a, "ends"_a, "tags"_a.none(), "sum"_a,
           "squares"_a)
      .def("merge", &Self::merge)
      .def("payload", payload_of<Self>)
      .def_ro("count", &Self::count)
      .def_ro("rounded", &Self::rounded)
      .def_prop_ro("nbytes", &Self::nbytes)
      .def_prop_ro("sum", [](const Self& self) { return bytes_of(self.sum); })
      .def_prop_ro("squares", [](const Self& self) { return bytes_of(self.squares); })
      .def_prop_ro("min", [](const Self& self) { return to_python(self.least); })
      .def_prop_ro("max", [](const Self& self) { return to_python(self.greatest); });
});

}  // namespace
}  // namespace onepass
