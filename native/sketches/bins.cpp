#include "bins.hpp"

#include <nanobind/stl/optional.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include <array>

#include "radix_sort.hpp"

namespace onepass {
namespace {

constexpr size_t kFew = 128;  // bins, for which a window is not worth its memory
constexpr u64 kLeastNormal = u64(1) << 52;

INLINE inline double edge_at(double value, u32 shift) {
  return std::bit_cast<double>(edge_of(value, ~u64(0) << shift));
}

INLINE inline u64 magnitude(double value) { return std::bit_cast<u64>(value) & kMagnitude; }

// An empty counter, with its window where most weight has fallen.
template <class Count, class Bin>
BinCounter<Count> counter_for(const std::vector<Bin>& bins, u32 shift) {
  if (bins.size() <= kFew) return {shift, 0, 0, false};
  std::vector<std::pair<u64, double>> sizes;  // the number of each normal bin, whatever its sign
  double total = 0;
  size_t negatives = 0;
  for (const auto [edge, count] : bins) {
    total += count;
    if (magnitude(edge) < kLeastNormal) continue;
    sizes.emplace_back(magnitude(edge) >> shift, count), negatives += edge < 0;
  }
  std::reverse(sizes.begin(), sizes.begin() + negatives);
  std::inplace_merge(sizes.begin(), sizes.begin() + negatives, sizes.end());
  const u64 width = std::min<u64>(2 * bins.size(), 1 << 29);
  double held = 0, most_held = total / 4;
  std::optional<i64> middle;
  for (size_t first = 0, last = 0; last < sizes.size(); ++last) {
    held += sizes[last].second;
    while (sizes[last].first - sizes[first].first >= width) held -= sizes[first++].second;
    if (held > most_held)
      most_held = held, middle = std::midpoint(sizes[first].first, sizes[last].first + 1);
  }
  if (!middle) return {shift, 0, 0, false};
  // Spare room goes to both ends, but never below the normal numbers.
  const u64 first = std::max<i64>(*middle - width / 2, kLeastNormal >> shift);
  return {shift, first, u32(width), negatives > 0};
}

// The same before there are any bins, with its window around the middle of some values.
template <class Count>
BinCounter<Count> counter_around(std::span<const double> values, size_t bins, u32 shift) {
  std::array<u64, kFew> sizes;
  bool negatives = false;
  for (size_t i = 0; i < kFew; ++i) {
    const double value = values[i * (values.size() / kFew)];
    sizes[i] = magnitude(value) >> shift, negatives |= value < 0;
  }
  std::ranges::nth_element(sizes, sizes.begin() + kFew / 2);
  const u64 first = std::max<i64>(sizes[kFew / 2] - bins, kLeastNormal >> shift);
  return {shift, first, u32(2 * bins), negatives};
}

// Whether some values surely occupy more than `most` bins. Bins with one hash count as one.
bool overfill(std::span<const double> values, size_t most, u32 shift) {
  const int bits = std::bit_width(8 * most - 1);
  std::vector<u8> seen(size_t(1) << bits);
  u8* const marks = seen.data();
  size_t count = 0;
  for (const double value : values) {
    // This takes -0.0 for 0.0, and joins more subnormal numbers than their bins do.
    const u64 bin = std::bit_cast<u64>(value + 0.0) >> shift;
    count += !std::exchange(marks[bin * kGolden >> (64 - bits)], true);
    if (count > most) return true;
  }
  return false;
}

// A shift from `low` to `high`, below which these values overfill the bins.
u32 least_shift(std::span<const double> values, size_t most, u32 low, u32 high) {
  if (!overfill(values, most, low)) return low;
  // It is mostly near the top, so the steps down start small.
  for (u64 step = 2; low < high; step *= 2) {
    const u32 tried = high - std::min<u64>(step, (high - low + 1) / 2);
    overfill(values, most, tried) ? low = tried + 1 : high = tried;
  }
  return low;
}

// Brings rising bins to a shift that is no finer.
template <class Bin>
void coarsen(std::vector<Bin>& bins, u32 shift) {
  if (bins.empty()) return;
  Bin* last = bins.data();
  Bin sum{edge_at(last->edge, shift), 0};
  for (const Bin bin : bins) {
    const double edge = edge_at(bin.edge, shift);
    const bool fresh = edge != sum.edge;
    *(last += fresh) = sum = {edge, sum.count * !fresh + bin.count};
  }
  bins.resize(last + 1 - bins.data());
}

}  // namespace

void Bins::update(std::span<const double> values, const i64* weights) {
  if (auto* own = std::get_if<Counted<i64>>(&counted)) return take(*own, values, weights);
  const std::vector<double> reals(weights, weights + (weights ? values.size() : 0));
  take(with_fractions(), values, weights ? reals.data() : nullptr);
}

void Bins::update(std::span<const double> values, const double* weights) {
  take(with_fractions(), values, weights);
}

Bins::Counted<double>& Bins::with_fractions() {
  if (auto* own = std::get_if<Counted<i64>>(&counted)) {
    fold(*own);
    Counted<double> real;
    join(real.bins, own->bins), counted = std::move(real);
  }
  return std::get<Counted<double>>(counted);
}

template <class Count>
void Bins::take(Counted<Count>& own, std::span<const double> values, const Count* weights) {
  // A large first batch shows much of the coarsening to come, which spares the folds on the way.
  if (own.bins.empty() && !own.counter && values.size() > most) {
    const auto first = values.first(std::min(values.size(), 4 * most));
    const u32 before = std::exchange(shift, least_shift(first, most, shift, coarsest));
    if (shift > before && most > kFew) own.counter = counter_around<Count>(first, most, shift);
  }
  for (size_t done = 0; done < values.size();) {
    if (!own.counter) own.counter = counter_for<Count>(own.bins, shift);
    // It may gather enough bins outside its window to pay for a fold.
    const size_t room = std::max(most, own.bins.size());
    done += own.counter->update(&values[done], weights ? weights + done : nullptr,
                                values.size() - done, room);
    if (own.counter->used > room) fold(own);
  }
}

void Bins::fold() {
  std::visit([&](auto& own) { fold(own); }, counted);
}

template <class Count>
void Bins::fold(Counted<Count>& own) {
  if (!own.counter) return;
  BinCounter<Count>& counter = *own.counter;
  using Bin = typename Counted<Count>::Bin;
  std::vector<Bin> inside(counter.window.size()), outside(counter.used + 1);
  // The bins that the window spans are counted into it, which is quicker than joining them.
  std::erase_if(own.bins, [&, beyond = counter.window.size() - 1](const Bin& bin) {
    const size_t place = counter.place_of(std::bit_cast<i64>(bin.edge));
    return counter.window[place] += bin.count, place < beyond;
  });
  size_t found = 0;
  const auto note = [&](size_t i, size_t place, u64 sign) {
    inside[found] = {std::bit_cast<double>(sign | (counter.first + i) << shift),
                     counter.window[place]};
    found += counter.window[place] != 0;
  };
  for (size_t i = counter.window.size() - 1 - counter.width; i-- > 0;)
    note(i, counter.width + i, ~kMagnitude);
  for (size_t i = 0; i < counter.width; ++i) note(i, i, 0);
  inside.resize(std::exchange(found, 0));
  for (const auto& cell : counter.cells)
    outside[found] = {std::bit_cast<double>(cell.edge), cell.count}, found += cell.count != 0;
  outside.resize(found);
  radix_sort(outside, [](const Bin& bin) INLINE { return code_of(bin.edge); });

  least = std::min(least, value_of(counter.least)), whole &= counter.whole;
  greatest = std::max(greatest, value_of(counter.most));
  own.counter.reset();
  join(outside, own.bins), own.bins.resize(inside.size() + outside.size());
  std::ranges::merge(inside, outside, own.bins.begin(), {}, &Bin::edge, &Bin::edge);
  fit(own.bins);
}

// Both are rising, and at one shift.
template <class Bin, class Other>
void Bins::join(std::vector<Bin>& bins, const std::vector<Other>& more) {
  if (more.empty()) return;
  using Count = decltype(Bin::count);
  std::vector<Bin> both(bins.size() + more.size());
  size_t i = 0, j = 0, size = 0;
  while (i < bins.size() && j < more.size()) {
    const bool ours = bins[i].edge <= more[j].edge, theirs = more[j].edge <= bins[i].edge;
    both[size++] = {std::min(bins[i].edge, more[j].edge),
                    bins[i].count * ours + Count(more[j].count) * theirs};
    i += ours, j += theirs;
  }
  for (; i < bins.size(); ++i) both[size++] = bins[i];
  for (; j < more.size(); ++j) both[size++] = {more[j].edge, Count(more[j].count)};
  both.resize(size), bins = std::move(both);
}

// Goes to the finest shift that leaves at most `most` bins, or else to `coarsest`.
template <class Bin>
void Bins::fit(std::vector<Bin>& bins) {
  if (bins.size() <= most || shift == coarsest) return;
  // Neighbours of one sign and exponent come together once the shift covers the bits in which they
  // differ. A subnormal number counts its bits from its own first one.
  const auto scaled = [](double edge) {
    return std::bit_cast<u64>(edge * (magnitude(edge) < kLeastNormal ? 0x1p64 : 1));
  };
  size_t joining[65] = {}, size = bins.size();
  for (size_t i = 1; i < bins.size(); ++i) {
    const double a = bins[i - 1].edge, b = bins[i].edge;
    const bool alike = (magnitude(a) < kLeastNormal) == (magnitude(b) < kLeastNormal);
    ++joining[alike ? std::bit_width(scaled(a) ^ scaled(b)) : 64];
  }
  while (size > most && shift < coarsest) size -= joining[++shift];
  coarsen(bins, shift), bins.shrink_to_fit();
}

void Bins::merge(Bins& other) {
  fold(), other.fold();
  if (other.counted.index()) with_fractions();
  const u32 own_shift = std::exchange(shift, std::max(shift, other.shift));
  most = std::min(most, other.most), coarsest = std::max(coarsest, other.coarsest);
  least = std::min(least, other.least), greatest = std::max(greatest, other.greatest);
  whole &= other.whole, rounded |= other.rounded;
  const auto take_in = [&](auto& own, const auto& theirs) {
    join(own.bins, theirs.bins);
    if (own_shift != other.shift) coarsen(own.bins, shift);
    fit(own.bins);
  };
  std::visit(take_in, counted, other.counted);
}

std::variant<i64, double> Bins::total() const {
  const auto sum = [](const auto& own) -> std::variant<i64, double> {
    decltype(own.bins[0].count + 0) total = 0;
    for (const auto& bin : own.bins) total += bin.count;
    return total;
  };
  return std::visit(sum, counted);
}

size_t Bins::nbytes() const {
  const auto size = [](const auto& own) {
    return 16 * own.bins.size() + (own.counter ? own.counter->nbytes() : 0);
  };
  return std::visit(size, counted);
}

Bounded Bins::members(double edge) const {
  // A subnormal number has fewer than 53 significant bits. Zero and infinity have none.
  const int lacking = std::isinf(edge) ? 53 : std::max(std::countl_zero(magnitude(edge)) - 11, 0);
  const u64 bits = std::bit_cast<u64>(edge), free = ((u64(1) << shift) - 1) >> lacking;
  double middle = std::bit_cast<double>(bits + (free + 1) / 2),
         far = std::bit_cast<double>(bits + free);
  if (whole) middle = std::trunc(middle), far = std::trunc(far);
  const auto inside = [&](double x) { return std::clamp(x, least, greatest); };
  return {inside(std::min(edge, far)), inside(middle), inside(std::max(edge, far))};
}

void Bins::quantiles(std::span<const double> shares, Bounded* out) const {
  const auto find = [&]<class Count>(const Counted<Count>& own) {
    std::vector<Count> upto;
    upto.reserve(own.bins.size());
    Count total = 0;
    for (const auto& bin : own.bins) upto.push_back(total += bin.count);
    for (const double share : shares) {
      bool first = share == 0, last = share == 1;
      size_t bin;
      if constexpr (std::is_integral_v<Count>) {
        const i64 place = position(share, total);
        first = place == 1, last = place == total;
        bin = std::lower_bound(upto.begin(), upto.end(), place) - upto.begin();
      } else {
        const auto below = [&](double sum) { return sum / total < share; };
        bin = std::partition_point(upto.begin(), upto.end() - 1, below) - upto.begin();
      }
      const double end = last ? greatest : least;
      *out++ = first || last ? Bounded{end, end, end} : members(own.bins[bin].edge);
    }
  };
  std::visit(find, counted);
}

// `Quantiles._write` specifies this.
void Bins::write(Writer& out) {
  fold();
  const auto write_bins = [&]<class Count>(const Counted<Count>& own) {
    out.uint(own.bins.size());
    if (own.bins.empty()) return;
    out.uint(whole + 2 * rounded + 4 * counted.index()), out.uint(shift);
    out.real(least), out.real(greatest);
    std::vector<i64> codes;
    std::vector<Count> counts;
    u64 used = 0;
    for (const auto [edge, count] : own.bins) {
      used |= codes.emplace_back(edge < 0 ? -magnitude(edge) : magnitude(edge));
      counts.push_back(count);
    }
    const int zeros = used ? std::countr_zero(used) : 0;
    for (size_t i = codes.size(); --i;) codes[i] = u64(codes[i] >> zeros) - (codes[i - 1] >> zeros);
    out.uint(zeros), out.sint(codes[0] >> zeros), out.integers(std::span(codes).subspan(1));
    out.counts(counts);
  };
  std::visit(write_bins, counted);
}

namespace {

template <class Count>
void update(Bins& self, In<double> values, std::optional<In<Count>> weights) {
  require(!weights || weights->size() == values.size(), "one weight for each value");
  self.update({values.data(), values.size()}, weights ? weights->data() : (const Count*)nullptr);
}

template <class Count>
void assign(Bins& self, In<double> edges, In<Count> counts, u32 shift, double least,
            double greatest) {
  require(edges.size() == counts.size() && shift <= self.coarsest, "not bins");
  auto& own = self.counted.emplace<Bins::Counted<Count>>();
  for (size_t i = 0; i < edges.size(); ++i) own.bins.push_back({edges(i), counts(i)});
  self.shift = shift, self.least = least, self.greatest = greatest;
}

auto occupied(Bins& self) {
  self.fold();
  const auto columns = [&]<class Count>(const Bins::Counted<Count>& own) {
    std::vector<double> edges;
    std::vector<Count> counts;
    for (const auto [edge, count] : own.bins) edges.push_back(edge), counts.push_back(count);
    return nb::make_tuple(to_array(std::move(edges)), to_array(std::move(counts)), self.shift);
  };
  return std::visit([&](const auto& own) -> nb::tuple { return columns(own); }, self.counted);
}

Out<double> members(Bins& self, In<double> edges) {
  self.fold();
  auto out = new_array<double>(3 * edges.size());
  for (size_t i = 0; i < edges.size(); ++i) {
    const Bounded one = self.members(edges(i));
    std::memcpy(out.data() + 3 * i, &one, sizeof one);
  }
  return out;
}

Out<double> quantiles(Bins& self, std::vector<double> shares) {
  self.fold();
  require(self.least <= self.greatest, "there are no values");
  std::vector<Bounded> found(shares.size());
  self.quantiles(shares, found.data());
  std::vector<double> out;
  for (const Bounded& one : found) out.insert(out.end(), {one.lower, one.value, one.upper});
  return to_array(std::move(out));
}

Out<double> edges_of(In<double> values, u32 shift) {
  require(shift <= 52, "not a shift");
  auto out = new_array<double>(values.size());
  for (size_t i = 0; i < values.size(); ++i) out(i) = edge_at(values(i), shift);
  return out;
}

const Kernels kernels([](nb::module_& m) {
  nb::class_<Bins>(m, "Bins")
      .def(nb::init<size_t, u32>())
      .def("__deepcopy__", [](const Bins& self, nb::handle) { return self; })
      .def("update", update<i64>, "values"_a, "weights"_a.none().noconvert(), NoGil())
      .def("update", update<double>, "values"_a, "weights"_a, NoGil())
      .def("assign", assign<i64>, "edges"_a, "counts"_a.noconvert(), "shift"_a, "min"_a, "max"_a)
      .def("assign", assign<double>, "edges"_a, "counts"_a, "shift"_a, "min"_a, "max"_a)
      .def("merge", &Bins::merge)
      .def("payload", payload_of<Bins>)
      .def("occupied", occupied)
      .def("members", members)
      .def("quantiles", quantiles)
      .def("total", [](Bins& self) { return self.fold(), self.total(); })
      .def("range", [](Bins& self) { return self.fold(), std::tuple(self.least, self.greatest); })
      .def_rw("whole", &Bins::whole)
      .def_rw("rounded", &Bins::rounded)
      .def_prop_ro("nbytes", &Bins::nbytes);
  m.def("bin_edges", edges_of);
});

}  // namespace
}  // namespace onepass
