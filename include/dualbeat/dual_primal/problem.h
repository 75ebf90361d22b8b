#pragma once

#include <dualbeat/algebra/operator.h>
#include <dualbeat/algebra/sparse_matrix.h>
#include <dualbeat/base/vec3.h>

namespace dualbeat {

/// One substructure's unknowns, in the order of its matrix.
struct Substructure {
  std::vector<int> dofs; ///< global indices
  std::vector<Vec3> coordinates;
  std::vector<int> fields; ///< empty for a scalar problem
  std::vector<int>
      corners; ///< local unknowns that shall be vertices; if no substructure has any, they are chosen
  std::vector<double> rho; ///< positive coefficients for rho-scaling; empty for equal weights

  int field(int i) const { return fields.empty() ? 0 : fields[i]; }
};

/// Returns the symmetric, unassembled matrix of one of this rank's substructures. A callback, so that only
/// a few matrices need exist at a time. The pattern must include the diagonal and may not change between
/// calls.
using SubstructureMatrices = std::function<SparseMatrix(int substructure)>;

/// A symmetric positive (semi)definite system that is a sum of substructure matrices. On each connected
/// piece of a substructure, the kernel of its matrix may hold only constants per field.
struct SubstructuredProblem {
  /// One-to-one. An unknown's owner must have a substructure that contains it.
  Epetra_Map map;
  /// This rank's: any number, also none.
  std::vector<Substructure> substructures;
  SubstructureMatrices matrices;
  /// Whether the vector of ones spans the assembled system's kernel.
  bool constant_kernel = false;
};

enum class ScalingType { rho, deluxe };
enum class CoarseSolverType { automatic, gathered, mumps };

struct DualPrimalSettings {
  /// Vertices are always primal.
  bool edges = true, faces = false;
  ScalingType scaling = ScalingType::rho;
  /// If positive, eigenvectors of the deluxe face and edge problems above it become constraints.
  double adaptive_threshold = 0;
  CoarseSolverType coarse_solver = CoarseSolverType::automatic;
  /// Single precision suits a preconditioner; a solve to 1e-8 on the interface needs full precision.
  Precision precision = Precision::full;
  /// With single precision: small substructures of one pattern are solved several at a time, by factors of 16
  /// bits. That is faster, and accurate enough only inside an outer iteration on the whole system.
  bool batched = false;
};

} // namespace dualbeat
