// ExaLogLog registers as bytes. docs/stored-format.md specifies them, under "Coded registers".
//
// Each step waits for the one before, so the time is that of the arithmetic on the range's width.
// Above a register's top every answer is no, and a branch is quickest. Below it, none is used.
#include "exaloglog.hpp"

namespace onepass::exaloglog {
namespace {

// The range of a binary coder that needs no carries: its ends shed the bytes that they share.
struct Range {
  u64 low = 0, width = ~u32(0);  // it ends at low + width

  // The width that is left after a no, whose chance is `unseen` in 65,536.
  INLINE u64 split(u64 unseen) const { return width * unseen >> 16; }

  template <class Shed>
  INLINE void settle(Shed shed) {
    while ((low ^ (low + width)) >> 24 == 0) [[unlikely]] {
      shed(u8(low >> 24));
      low = u32(low << 8), width = width << 8 | 255;
    }
  }
};

}  // namespace

std::vector<u8> pack(ConstRegisters registers, std::span<const u16> unseen) {
  std::vector<u8> out;
  out.reserve(registers.size() * 5 / 2);
  const auto shed = [&](u8 byte) INLINE { out.push_back(byte); };
  Range range;
  for (const u32 cell : registers) {
    const size_t top = cell >> kWindow, end = top - std::min<size_t>(top, kWindow + 1);
    size_t value = unseen.size();
    for (; value > top; --value) range.width = range.split(unseen[value - 1]), range.settle(shed);
    for (u64 answers = u64(seen_values(cell)) << (63 - kWindow); value > end; answers <<= 1) {
      // After a yes the width is `width - split - 1`, which this reaches in fewer steps.
      const u64 yes = i64(answers) >> 63, chance = u16((unseen[--value] ^ yes) - yes);
      const u64 width = (range.width * chance + yes) >> 16;
      range.low += (range.width - width) & yes, range.width = width;
      range.settle(shed);
    }
  }
  for (int shift = 24; shift >= 0; shift -= 8) shed(range.low >> shift);
  return out;
}

void unpack(Registers registers, std::span<const u16> unseen, std::span<const u8> data) {
  Range range;
  u64 code = 0;  // less the range's low end
  size_t at = 0;
  const auto next = [&](u8) INLINE {
    require(at < data.size(), "the registers end too soon");
    code = code << 8 | data[at++];
  };
  while (at < 4) next(0);
  for (u32& cell : registers) {
    size_t top = unseen.size();
    for (u64 split; top && code <= (split = range.split(unseen[top - 1])); --top)
      range.width = split, range.settle(next);
    const size_t end = top - std::min<size_t>(top, kWindow + 1);
    u32 answers = 0;
    for (size_t value = top; value > end; --value) {
      const u64 split = range.split(unseen[value - 1]);
      const u64 yes = i64(split - code) >> 63, passed = (split + 1) & yes;
      range.width = code > split ? range.width - 1 - split : split;
      range.low += passed, code -= passed, answers = 2 * answers - yes;
      range.settle(next);
    }
    cell = top << kWindow | (answers << (kWindow + 1 - (top - end)) & kFlags);
  }
  require(at == data.size(), "bytes follow the registers");
}

}  // namespace onepass::exaloglog
