#pragma once

#include <dualbeat/dual_primal/constraints.h>
#include <dualbeat/dual_primal/direct_solver.h>

namespace dualbeat {

/// The sparse problem for the primal unknowns. Its vectors hold the constraints of the rank's substructures
/// one after the other. All functions are collective.
class CoarseProblem {
public:
  /// The automatic choice is MUMPS above this size, if there are several ranks.
  static constexpr int largest_gathered_size = 30000;

  CoarseProblem(MPI_Comm comm, const std::vector<Constraints> &constraints, bool constant_kernel,
                const DualPrimalSettings &settings);

  int size() const { return global_size; }
  /// Takes one matrix per substructure.
  void factorize(const std::vector<DenseMatrix> &matrices);
  /// Sums the substructures' loads, and replaces them by the solution: that of least norm, if it is singular.
  void solve(Vector &values);

private:
  void remove_kernel_component();

  MPI_Comm comm;
  int global_size = 0;
  std::vector<int> rank_places;  ///< of each constraint among the rank's distinct ones
  std::vector<int> rank_numbers; ///< the coarse unknown of each distinct one
  int pinned = -1;
  Vector rank_values;
  std::unique_ptr<DirectSolver> solver;
  // On rank 0 only. Padding is summed into one unused entry after the coarse unknowns.
  std::vector<int> gathered_numbers;
  Vector gathered_values, coarse_values, unit_kernel;
};

} // namespace dualbeat
