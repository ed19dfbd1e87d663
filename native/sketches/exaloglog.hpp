// The loops over ExaLogLog registers. src/onepass/distinct/exaloglog.py describes the registers.
// Their number is always a power of two.
#pragma once

#include <array>
#include <span>

#include "../keys/keys.hpp"

namespace onepass::exaloglog {

using Registers = std::span<u32>;
using ConstRegisters = std::span<const u32>;

constexpr int kWindow = 24;
constexpr u32 kFlags = (1 << kWindow) - 1;

// The flags, with one more above them for the largest value itself.
INLINE inline u32 seen_values(u32 cell) { return (cell & kFlags) | u32(cell > kFlags) << kWindow; }

// The register that has seen all that two others have.
INLINE inline u32 joined(u32 a, u32 b) {
  const u32 top = std::max(a, b) >> kWindow;
  const auto below = [=](u32 cell) INLINE {
    return seen_values(cell) >> std::min<u32>(top - (cell >> kWindow), 31);
  };
  return top << kWindow | ((below(a) | below(b)) & kFlags);
}

// The place of a fingerprint's register, and a register that has seen just that. `mask` is the
// number of registers, less one.
INLINE inline u32 place_of(u64 hash, u64 mask) { return hash >> 2 & mask; }
INLINE inline u32 alone(u64 hash, u64 mask) {
  return (4 * std::countl_zero(hash | mask << 2 | 3) + (hash & 3) + 1) << kWindow;
}

// Takes one fingerprint. This is quickest where few change anything.
INLINE inline void raise(u32* registers, u64 mask, u64 hash) {
  u32& cell = registers[place_of(hash, mask)];
  const int gap = int(cell >> kWindow) - int(alone(hash, mask) >> kWindow);
  if (gap < 0 || (u32(1) << kWindow >> std::min(gap, 31) & kFlags & ~cell)) [[unlikely]]
    cell = joined(cell, alone(hash, mask));
}

void insert(Registers registers, std::span<const u64> hashes);
void insert(Registers registers, const Keys& keys, u64 seed);

// Makes `ours` the registers of both streams. `theirs` may be more, but not fewer.
void merge(Registers ours, ConstRegisters theirs);

// All that the registers know about the count. A value of level j has a chance of 2^-j.
struct Evidence {
  std::array<u64, 65> seen{}, unseen{};  // how many values of each level are known to be so
  size_t registers;

  explicit Evidence(ConstRegisters cells);
};

struct Estimate {
  double count, spread;  // the second is the relative standard error
};

Estimate estimate(const Evidence& evidence);
inline Estimate estimate(ConstRegisters registers) { return estimate(Evidence(registers)); }

// The stored form. `unseen` has, for each value from 1 to the largest in any register, the chance
// in 65,536 that a register has not seen it.
std::vector<u8> pack(ConstRegisters registers, std::span<const u16> unseen);
void unpack(Registers registers, std::span<const u16> unseen, std::span<const u8> data);

}  // namespace onepass::exaloglog
