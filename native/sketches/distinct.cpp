// The two states of Distinct: a set of whole fingerprints, and ExaLogLog registers.
// src/onepass/distinct/exaloglog.py describes the registers.
#include "../keys/keys.hpp"
#include "../keys/secret.hpp"
#include "../keys/short_text.hpp"

namespace onepass {
namespace {

// Moves the hashes that pass `test` to the front, with no branch to mispredict.
template <class Test>
INLINE inline size_t keep(u64* hashes, size_t count, Test test) {
  size_t kept = 0;
#pragma GCC unroll 4
  for (size_t i = 0; i < count; ++i) {
    const u64 hash = hashes[kept] = hashes[i];
    kept += test(hash);
  }
  return kept;
}

class HashSet {
 public:
  size_t size() const { return size_; }
  size_t nbytes() const { return 8 * slots_.size(); }

  void insert(u64 hash) {
    size_t slot = home(hash);
    for (; slots_[slot] != kEmpty; slot = (slot + 1) & (slots_.size() - 1)) {
      if (slots_[slot] == hash) return;
    }
    slots_[slot] = hash;
    if (++size_ <= slots_.size() / 2) return;
    const auto members = hashes();
    slots_.assign(2 * slots_.size(), kEmpty);
    --shift_, size_ = 0;
    for (const u64 member : members) insert(member);
  }

  bool insert_keys(const Keys& keys, u64 seed, size_t limit) {
    for_each_block(keys, seed, [&](u64* hashes, size_t, size_t count) {
      if (size_ > limit) return;
      // Nearly all repeats are within a few slots of their home.
      for (size_t step = 0; step < 4; ++step) {
        const size_t mask = slots_.size() - 1;
        count =
            keep(hashes, count,
                 [=, slots = slots_.data(), shift = shift_, scatter = kScatter](u64 hash)
                     INLINE { return slots[((hash * scatter >> shift) + step) & mask] != hash; });
      }
      for (size_t i = 0; i < count; ++i) insert(hashes[i]);
    });
    return size_ <= limit;
  }

  std::vector<u64> hashes() const {
    std::vector<u64> members = slots_;
    std::erase(members, kEmpty);
    return members;
  }

 private:
  // Both are secret, so no choice of keys crowds the slots or passes for an empty one.
  static inline const u64 kScatter = splitmix(kSecretSeed, 0) | 1, kEmpty = kSecretSeed;

  size_t home(u64 hash) const { return hash * kScatter >> shift_; }

  std::vector<u64> slots_ = std::vector<u64>(4, kEmpty);
  int shift_ = 62;
  size_t size_ = 0;
};

constexpr int kWindow = 24;
constexpr u32 kFlags = (1 << kWindow) - 1;

INLINE inline void raise(u32* registers, u64 mask, u64 hash) {
  u32& cell = registers[hash >> 2 & mask];
  const int value = 4 * std::countl_zero(hash | mask << 2 | 3) + (hash & 3) + 1;
  const int top = cell >> kWindow;
  if (value > top) [[unlikely]] {
    const u32 flags = (cell & kFlags) | u32(top > 0) << kWindow;
    cell = u32(value) << kWindow | flags >> std::min(value - top, 31);
    return;
  }
  const u32 flag = u32(1) << kWindow >> std::min(top - value, 31) & kFlags;
  if (flag & ~cell) [[unlikely]]
    cell |= flag;
}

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
size_t sift([[maybe_unused]] const State<u32>& state, u64 most, u64* hashes, size_t count) {
#if defined(__x86_64__)
  if (cpu == Cpu::avx512) return sift_avx512(state.data(), state.size() - 1, most, hashes, count);
#endif
  return ~most ? keep(hashes, count, [=](u64 hash) INLINE { return hash <= most; }) : count;
}

void insert_hashes(u32* registers, size_t size, const u64* hashes, size_t count) {
  require(size > 0, "there are no registers");
  tuned([=]() INLINE {
    for (size_t i = 0; i < count; ++i) raise(registers, size - 1, hashes[i]);
  });
}

void insert_keys(State<u32> state, const Keys& keys, u64 seed) {
  u32* registers = state.data();
  const size_t size = state.size();
  require(size > 0, "there are no registers");
  u64 most = ~u64(0);
  for_each_block(keys, seed, [&](u64* hashes, size_t start, size_t count) {
    // Finding the ceiling reads every register, so it is done only when many keys will share it.
    if (start % (128 * size) == 0 && keys.size - start >= 2 * size) {
      most = tuned([=]() INLINE { return ceiling(registers, size); });
    }
    insert_hashes(registers, size, hashes, sift(state, most, hashes, count));
  });
}

// A binary range coder that needs no carries: the ends of the range shed the bytes that they share.
// A bit is 0 with chance `zero` / 65536.
struct Range {
  u32 low = 0, high = ~u32(0);

  u32 middle(u16 zero) const { return low + (u64(high - low) * zero >> 16); }

  template <class Shed>
  void narrow(bool bit, u16 zero, Shed shed) {
    bit ? low = middle(zero) + 1 : high = middle(zero);
    for (; (low ^ high) >> 24 == 0; low <<= 8, high = high << 8 | 255) shed(u8(low >> 24));
  }
};

// Goes down a register's values from `top`, until its window ends. `seen(value)` codes one bit.
template <class Seen>
u32 walk(int top, Seen seen) {
  while (top > 0 && !seen(top)) --top;
  u32 cell = u32(top) << kWindow;
  for (int gap = 1; gap <= kWindow && gap < top; ++gap) cell |= seen(top - gap) << (kWindow - gap);
  return cell;
}

nb::bytes encode_registers(In<u32> registers, In<u16> unseen) {
  std::vector<u8> out;
  Range range;
  for (size_t i = 0; i < registers.size(); ++i) {
    walk(unseen.size(), [&, cell = registers(i)](int value) {
      const int gap = int(cell >> kWindow) - value;
      const bool bit = gap == 0 || (gap > 0 && gap <= kWindow && cell >> (kWindow - gap) & 1);
      range.narrow(bit, unseen(value - 1), [&](u8 byte) { out.push_back(byte); });
      return bit;
    });
  }
  for (int shift = 24; shift >= 0; shift -= 8) out.push_back(range.low >> shift);
  return nb::bytes(out.data(), out.size());
}

void decode_registers(State<u32> registers, In<u16> unseen, In<u8> data) {
  Range range;
  u32 code = 0;
  size_t at = 0;
  const auto next = [&](u8) {
    require(at < data.size(), "the registers end too soon");
    code = code << 8 | data(at++);
  };
  while (at < 4) next(0);
  for (size_t i = 0; i < registers.size(); ++i) {
    registers(i) = walk(unseen.size(), [&](int value) {
      const bool bit = code > range.middle(unseen(value - 1));
      range.narrow(bit, unseen(value - 1), next);
      return bit;
    });
  }
  require(at == data.size(), "bytes follow the registers");
}

const Kernels kernels([](nb::module_& m) {
  nb::class_<HashSet>(m, "HashSet")
      .def(nb::init<>())
      .def("__len__", &HashSet::size)
      .def("__deepcopy__", [](const HashSet& set, nb::handle) { return set; })
      .def_prop_ro("nbytes", &HashSet::nbytes)
      .def("insert_keys", &HashSet::insert_keys, NoGil())
      .def("hashes", [](const HashSet& set) { return to_array(set.hashes()); })
      .def("insert", [](HashSet& set, In<u64> hashes) {
        for (size_t i = 0; i < hashes.size(); ++i) set.insert(hashes(i));
      });
  const auto state = "registers"_a.noconvert();
  m.def("exaloglog_insert_keys", insert_keys, state, "keys"_a, "seed"_a, NoGil());
  m.def(
      "exaloglog_insert",
      [](State<u32> to, In<u64> from) {
        insert_hashes(to.data(), to.size(), from.data(), from.size());
      },
      state, "hashes"_a);
  m.def("exaloglog_encode", encode_registers);
  m.def("exaloglog_decode", decode_registers, state, "unseen"_a, "data"_a);
});

}  // namespace
}  // namespace onepass
