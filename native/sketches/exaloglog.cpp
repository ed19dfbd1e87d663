// Filling, merging and reading ExaLogLog registers.
#include "exaloglog.hpp"

#include <cmath>

#include "../keys/bits.hpp"
#include "repeats.hpp"

namespace onepass::exaloglog {
namespace {

// No hash above this can change any register: its value is either flagged or out of the window.
INLINE inline u64 ceiling(const u32* registers, size_t size) {
  int least = 255;
  for (size_t i = 0; i < size; ++i) {
    const int top = registers[i] >> kWindow, lowest = std::max(top - kWindow, 1);
    const u32 seen = (registers[i] & kFlags) >> (lowest - top + kWindow);  // bit 0 is `lowest`
    least = std::min(least, lowest + std::countr_one(seen));
  }
  return ~u64(0) >> (least - 1) / 4;
}

#if defined(__x86_64__)
using Lanes = u64 __attribute__((vector_size(64)));

// As `keep`, four at a time, for the hashes up to `most`, which is one less than a power of two.
AVX2 size_t keep_low_avx2(u64* hashes, size_t count, u64 most) {
  static constexpr auto kOrders = [] {  // of the halves of the hashes that pass
    std::array<std::array<u32, 8>, 16> orders{};
    for (size_t i = 0; i < 16 * 8; ++i)
      orders[i / 8][i % 8] = 2 * kSetBits[i / 8][i % 8 / 2] + i % 2;
    return orders;
  }();
  size_t kept = 0, i = 0;
#pragma GCC unroll 2
  for (; i + 4 <= count; i += 4) {
    const __m256i four = _mm256_loadu_si256(reinterpret_cast<__m256i_u*>(hashes + i));
    const u32 pass = _mm256_movemask_pd(__m256d((four & i64(~most)) == 0));
    const __m256i order = _mm256_loadu_si256(reinterpret_cast<const __m256i_u*>(&kOrders[pass]));
    _mm256_storeu_si256(reinterpret_cast<__m256i_u*>(hashes + kept),
                        _mm256_permutevar8x32_epi32(four, order));
    kept += std::popcount(pass);
  }
  for (; i < count; ++i) hashes[kept++] = hashes[i];
  return kept;
}

// As `keep`, eight at a time. It reads and writes whole vectors, for which a block has room.
template <class Test>
AVX512 size_t keep_avx512(u64* hashes, size_t count, Test test) {
  size_t kept = 0;
  for (size_t i = 0; i < count; i += 8) {
    const auto vector = Lanes(_mm512_loadu_si512(hashes + i));
    const __mmask8 pass = _bzhi_u32(test(vector, i), std::min<size_t>(count - i, 8));
    _mm512_storeu_si512(hashes + kept, _mm512_maskz_compress_epi64(pass, __m512i(vector)));
    kept += std::popcount(pass);
  }
  return kept;
}

// Keeps only the hashes that would change their register as it is now.
AVX512 size_t sift_avx512(const u32* registers, u64 mask, u64 most, u64* hashes, size_t count) {
  if (~most) {
    count = keep_avx512(hashes, count, [=](Lanes hash, size_t) AVX512 {
      return _mm512_cmple_epu64_mask(__m512i(hash), _mm512_set1_epi64(most));
    });
  }
  alignas(64) u64 cells[kBlock];  // filled one by one: on many CPUs that beats a gather
#pragma GCC unroll 4
  for (size_t i = 0; i < count; ++i) cells[i] = registers[hashes[i] >> 2 & mask];
  return keep_avx512(hashes, count, [&cells, mask](Lanes hash, size_t i) AVX512 {
    const Lanes cell = Lanes(_mm512_load_si512(cells + i));
    const Lanes value =
        4 * Lanes(_mm512_lzcnt_epi64(__m512i(hash | (mask << 2 | 3)))) + (hash & 3) + 1;
    const Lanes gap = (cell >> kWindow) - value;  // negative above the top, which sets the sign
    const __m512i unseen =
        _mm512_maskz_sllv_epi64(255, __m512i((~cell & kFlags) << (63 - kWindow)), __m512i(gap));
    return _mm512_movepi64_mask(unseen | __m512i(gap));
  });
}
#endif

// Drops hashes that cannot change the registers, which soon is nearly all of them.
size_t sift([[maybe_unused]] Registers state, u64 most, u64* hashes, size_t count) {
#if defined(__x86_64__)
  if (cpu == Cpu::avx512) return sift_avx512(state.data(), state.size() - 1, most, hashes, count);
  if (cpu == Cpu::avx2 && ~most) return keep_low_avx2(hashes, count, most);
#endif
  return ~most ? keep(hashes, count, [=](u64 hash) INLINE { return hash <= most; }) : count;
}

// For each value that `theirs` have seen, inserts the least hash that has it.
void fold(Registers ours, ConstRegisters theirs) {
  const u64 most_zeros = 62 - std::countr_zero(theirs.size());
  for (size_t i = 0; i < theirs.size(); ++i) {
    for (u32 seen = seen_values(theirs[i]); seen; seen &= seen - 1) {
      const u64 below = (theirs[i] >> kWindow) - kWindow + std::countr_zero(seen) - 1;
      const u64 first_one = below / 4 < most_zeros ? u64(1) << (63 - below / 4) : 0;
      raise(ours.data(), ours.size() - 1, first_one | i << 2 | below % 4);
    }
  }
}

}  // namespace

void insert(Registers registers, std::span<const u64> hashes) {
  // This is for runs in which many hashes are new, so that no branch could be predicted.
  // Some registers are read, raised side by side, and written back. Two hashes seldom share one.
  constexpr size_t kWidth = 128;
  tuned([=, cells = registers.data(), mask = registers.size() - 1]() INLINE {
    size_t at = 0;
    for (; mask >= 8 * kWidth && at + kWidth <= hashes.size(); at += kWidth) {
      const u64* const some = &hashes[at];
      u32 before[kWidth], after[kWidth];
      for (size_t i = 0; i < kWidth; ++i)
        before[i] = cells[place_of(some[i], mask)], after[i] = alone(some[i], mask);
      for (size_t i = 0; i < kWidth; ++i) after[i] = joined(before[i], after[i]);
      for (size_t i = 0; i < kWidth; ++i) {
        u32& cell = cells[place_of(some[i], mask)];
        cell = __builtin_expect(cell == before[i], true) ? after[i] : joined(cell, after[i]);
      }
    }
    for (const u64 hash : hashes.subspan(at)) raise(cells, mask, hash);
  });
}

void insert(Registers registers, const Keys& keys, u64 seed) {
  const size_t size = registers.size();
  const bool few = keys.size >= 2 * kFewKeys && size < keys.size && keys.integers() &&
                   estimate(registers).count < kFewKeys;
  u64 most = ~u64(0);
  size_t due = 0;
  for_each_different(keys, seed, few, [&](u64* hashes, size_t count, size_t to_come) {
    // Finding the ceiling reads every register, so it is done only when many keys will share it.
    if (due < count && to_come >= 2 * size) {
      most = tuned([=]() INLINE { return ceiling(registers.data(), size); });
      due = 128 * size;
    }
    due -= std::min(due, count);
    tuned([=, left = sift(registers, most, hashes, count)]() INLINE {
      for (size_t i = 0; i < left; ++i) raise(registers.data(), size - 1, hashes[i]);
    });
  });
}

void merge(Registers ours, ConstRegisters theirs) {
  if (theirs.size() > ours.size()) return fold(ours, theirs);
  tuned([=]() INLINE {
    for (size_t i = 0; i < ours.size(); ++i) ours[i] = joined(ours[i], theirs[i]);
  });
}

Evidence::Evidence(ConstRegisters cells) : registers(cells.size()) {
  // A level has four values, so a register's window meets seven levels. For the registers of each
  // top, these are the values seen in those levels, lowest first, and last the registers' number.
  using Tally = u32 __attribute__((vector_size(32)));
  Tally tallies[256] = {};
  tuned([&]() INLINE {
    for (const u32 cell : cells) {
      const u32 top = cell >> kWindow;
      u32 nibbles = seen_values(cell) << (top - 1) % 4 | 1 << 28;
      nibbles -= nibbles >> 1 & 0x55555555;
      nibbles = (nibbles & 0x33333333) + (nibbles >> 2 & 0x33333333);  // now the bits in each
      tallies[top] += (Tally{} + nibbles) >> Tally{0, 4, 8, 12, 16, 20, 24, 28} & 15;
    }
  });
  const int precision = std::countr_zero(registers);
  const auto level = [=](int value) { return std::min(3 + (value - 1) / 4, 64 - precision); };
  u64 in_view = 0;  // the registers that have not forgotten the value `top - kWindow`
  for (int top = 0; top <= 4 * (63 - precision) + kWindow; ++top) {
    if (top < 256 && tallies[top][7]) {
      in_view += tallies[top][7];
      for (int i = 0; i < 7; ++i) {
        if (const int value = top - kWindow + 4 * i; value > 0)
          seen[level(value)] += tallies[top][i];
      }
    }
    if (top > kWindow) unseen[level(top - kWindow)] += in_view;
  }
  for (size_t j = 0; j < seen.size(); ++j) unseen[j] -= seen[j];
}

// The maximum-likelihood count. At a load of x keys a register, a value of chance r is unseen with
// probability exp(-x r). The likelihood is greatest where the sum of r / (exp(x r) - 1) over the
// values seen equals the sum of r over those unseen.
Estimate estimate(const Evidence& evidence) {
  // With b = 2^(1/4), y = b^-24 / (b - 1) and the Hurwitz zeta function, the relative bias times
  // the number of registers is ln b (1 + 2y) zeta(3, 1 + y) / zeta(2, 1 + y)^2.
  constexpr double kBias = 0.0911936021;
  const auto chance = [](size_t level) { return 0.5 / double(u64(1) << (level - 1)); };
  double values = 0, seen = 0, unseen = 0;
  for (size_t j = evidence.seen.size(); --j;) {
    values += evidence.seen[j];
    seen += evidence.seen[j] * chance(j), unseen += evidence.unseen[j] * chance(j);
  }
  if (values == 0) return {0, 0};
  if (unseen == 0) return {0x1p64, 0};  // every register is full
  // This starts below the root, and the sum is convex, so Newton's method climbs straight to it.
  double load = values / (unseen + seen / 2), information, step;
  do {
    double sum = information = 0;
    for (size_t j = 1; j < evidence.seen.size(); ++j) {
      if (!evidence.seen[j]) continue;
      const double r = chance(j), odds = 1 / std::expm1(std::min(load * r, 700.0));
      sum += evidence.seen[j] * r * odds;
      information += evidence.seen[j] * r * r * odds * (1 + odds);
    }
    load += step = (sum - unseen) / information;
  } while (step > 1e-12 * load);
  const double count = load * evidence.registers;
  // The model treats the count itself as Poisson, so that variance is taken out again.
  const double variance = std::max(1 / (information * load * load) - 1 / count, 0.0);
  return {count / (1 + kBias / evidence.registers), std::sqrt(variance)};
}

}  // namespace onepass::exaloglog
