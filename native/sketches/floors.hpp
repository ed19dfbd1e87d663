// TopK's floors: upper bounds on the counts of the keys that its table does not hold.
#pragma once

#include <span>

#include "../keys/keys.hpp"
#include "../keys/spelling.hpp"

namespace onepass {

// A key's floor is its `home`, which is worked out from its `digest`. That is stored, so no secret
// seed has a part in it. Nearly every key needs it, so it is cheaper than a fingerprint, and all in
// 32 bits, which vectorises. `TopK._write` specifies it.

INLINE inline u32 home(u64 digest, u32 floors) {
  u32 x = u32(digest) * 0x9E3779B1 + u32(digest >> 32) * 0x85EBCA77;
  x = (x ^ x >> 15) * 0xC2B2AE3D;
  return u64(x) * floors >> 32;
}

INLINE inline u64 text_digest(const Spelling& cell) {
  const auto word = [&](int i) INLINE { return load<u64>(cell.data() + 8 * i) ^ splitmix(0, i); };
  return xxh3::fold(word(0), word(1)) + xxh3::fold(word(2), word(3));
}

INLINE inline u64 digest(const Spelling& cell) {
  if (cell.data()[0] > '9') [[likely]]
    return text_digest(cell);
  const Key key = cell.key(Form::str);
  return key.has_bytes() ? text_digest(cell) : key.word;
}

INLINE inline u64 digest(const Key& key) {
  if (!key.has_bytes()) return key.word;
  if (key.kind != Kind::text || key.size > Spelling::kLongest) return Hasher(0)(key);
  Spelling cell;
  cell.set(key.data(), key.size);
  return text_digest(cell);
}

inline std::vector<u32> homes_of(const Keys& keys, u32 floors) {
  std::vector<u32> homes(keys.size);
  keys.for_each([&](size_t i, const Key& key) { homes[i] = home(digest(key), floors); });
  return homes;
}

// A floor, in all but the top bit of a `Word`. That bit says that a key of the table lives here.
template <class Count, class Word>
struct Floor {
  static constexpr bool kWhole = std::is_integral_v<Count>;
  static constexpr Word kOccupied = Word(1) << (8 * sizeof(Word) - 1);

  Word bits;

  INLINE static Floor at(Count count) {
    return {Word(kWhole ? u64(count) : std::bit_cast<u64>(count) & ~kOccupied)};
  }

  INLINE Count count() const { return std::bit_cast<Count>(u64(bits & ~kOccupied)); }

  // Takes the weight, or else says that it refuses: the key may be in the table, or would pass the
  // bar. The floor is then occupied. As a word, an occupied floor is above any bar.
  INLINE bool refuses(Count weight, Count bar) {
    const u64 sum = kWhole ? bits + u64(weight) : at(count() + weight).bits | (bits & kOccupied);
    const bool refused = sum > at(bar).bits;
    bits = sum ^ ((sum ^ (bits | kOccupied)) & -u64(refused));
    return refused;
  }
};

// An array of floors, in the narrowest words that hold any bar up to some `limit`.
template <class Count>
class Floors {
  template <class... Words>
  using OneOf = std::variant<std::vector<Floor<Count, Words>>...>;
  std::conditional_t<std::is_integral_v<Count>, OneOf<u16, u32, u64>, OneOf<u64>> cells_;

 public:
  // Calls `use` with the vector of cells.
  auto visit(auto use) { return std::visit(use, cells_); }
  auto visit(auto use) const { return std::visit(use, cells_); }

  size_t size() const {
    return visit([](auto& cells) { return cells.size(); });
  }

  size_t nbytes() const {
    return visit([](auto& cells) { return cells.size() * sizeof cells[0]; });
  }

  Count operator[](size_t i) const {
    return visit([=](auto& cells) { return cells[i].count(); });
  }

  std::vector<Count> counts() const {
    std::vector<Count> counts(size());
    visit([&](auto& cells) {
      std::ranges::transform(cells, counts.begin(), [](auto cell) { return cell.count(); });
    });
    return counts;
  }

  // None of the new floors is occupied.
  void assign(std::span<const Count> counts) {
    visit([=]<class Cell>(std::vector<Cell>& cells) {
      cells.resize(counts.size());
      std::ranges::transform(counts, cells.begin(), [](Count count) { return Cell::at(count); });
    });
  }

  void occupy(std::span<const u32> homes) {
    visit([=]<class Cell>(std::vector<Cell>& cells) {
      for (const u32 home : homes) cells[home].bits |= Cell::kOccupied;
    });
  }

  // Makes the words wide enough, and says whether that changed them and left them unoccupied.
  bool widen([[maybe_unused]] Count limit) {
    if constexpr (std::is_integral_v<Count>) {
      const size_t needed = (limit >> 15 != 0) + (limit >> 31 != 0);
      if (needed <= cells_.index()) return false;
      const auto before = counts();
      needed == 1 ? void(cells_.template emplace<1>()) : void(cells_.template emplace<2>());
      return assign(before), true;
    }
    return false;
  }
};

}  // namespace onepass
