#pragma once

#include <cstdint>

namespace dualbeat {

/// SplitMix64's step. Unlike a generator's sequence, it gives each place the same number on any partition.
inline std::uint64_t mixed(std::uint64_t bits)
{
  bits += 0x9e3779b97f4a7c15;
  bits = (bits ^ bits >> 30U) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ bits >> 27U) * 0x94d049bb133111eb;
  return bits ^ bits >> 31U;
}

} // namespace dualbeat
