#pragma once

#include <dualbeat/membrane/tile_kernels.h>

#include <deque>

namespace dualbeat::cell {

/// Some terms of a Formula, made into a list of vector loops over the cells of one tile.
class TileProgram {
public:
  struct Plan {
    std::vector<int> outputs;
    /// Terms that are not computed, but given in single precision.
    std::vector<int> given;
    /// By term, whether it is computed in double precision.
    std::vector<bool> is_double;
  };

  TileProgram(const std::vector<Term> &terms, const Plan &plan);
  TileProgram(const TileProgram &) = delete;
  TileProgram &operator=(const TileProgram &) = delete;

  /// Each of these names a tile of values, and holds until it is called again. An output may not overlap any
  /// other tile.
  void set_input(int index, const double *tile) { slots[index] = const_cast<double *>(tile); }
  void set_given(int k, const float *tile) { slots[first_given + k] = const_cast<float *>(tile); }
  void set_output(int k, double *tile) { slots[first_output + k] = tile; }

  /// Meanwhile it fetches the next tile's states into the cache.
  void run(const Upcoming &next = {});

private:
  class Compiler;
  template <class Real>
  struct alignas(64) Tile {
    std::array<Real, tile_size> values;
  };

  int first_given = 0, first_output = 0;
  std::vector<Instruction> instructions;
  std::vector<void *> slots;
  std::vector<Tile<float>> single_tiles;
  std::vector<Tile<double>> double_tiles;
  std::deque<float> single_constants;
  std::deque<double> double_constants;
};

/// By term, how often the outputs need it, if the `given` terms need nothing.
std::vector<int> count_uses(const std::vector<Term> &terms, const std::vector<int> &outputs,
                            const std::vector<int> &given);

} // namespace dualbeat::cell
