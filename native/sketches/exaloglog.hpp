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

// Takes one fingerprint. `mask` is the number of registers, less one.
INLINE inline void raise(u32* registers, u64 mask, u64 hash) {
  u32& cell = registers[hash >> 2 & mask];
  const int value = 4 * std::countl_zero(hash | mask << 2 | 3) + (hash & 3) + 1;
  const int top = cell >> kWindow;
  if (value > top) [[unlikely]] {
    cell = u32(value) << kWindow | seen_values(cell) >> std::min(value - top, 31);
    return;
  }
  const u32 flag = u32(1) << kWindow >> std::min(top - value, 31) & kFlags;
  if (flag & ~cell) [[unlikely]]
    cell |= flag;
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
