#pragma once

#include <dualbeat/algebra/sliced_matrix.h>
#include <dualbeat/discretization/front_fit.h>
#include <dualbeat/geometry/mesh.h>

#include <functional>
#include <optional>

namespace dualbeat {

class FunctionSpace;

enum class QuadratureRule {
  nodal,
  /// On a skewed hexahedron or prism the nodal rule gets neither the volume nor the mean gradient right, at
  /// any size of the cells. This one has the exact weights ∫ φ, and shifts each shape function's corner
  /// gradients to their exact mean. On a parallelepiped the two agree.
  corrected_nodal,
  gauss
};

/// Conductivities in mS/cm along the fibre, the sheet and the sheet normal, of a cell and a field.
using ConductivityField = std::function<Vec3(int cell, int field)>;

/// What the front correction needs to know of the tissue.
struct FrontField {
  double capacitance = 0; ///< µF/cm³
  /// None if the cell stays uncorrected.
  std::function<std::optional<FrontModel>(int cell)> model_of;
};

/// The matrices of one substructure, from its own cells alone.
struct PartMatrices {
  std::vector<int> nodes; ///< the mesh node of each row
  /// ∫ ∇φ · D ∇ψ in mS, per field, all of one pattern. The front correction is part of the monodomain's. For
  /// the bidomain it is a third matrix, A_E, which acts on v; A_E plus the monodomain's matrix is
  /// semidefinite.
  std::vector<SparseMatrix> stiffness;
};

struct Assembly {
  std::vector<PartMatrices> parts;
  /// ∫ φ over the cell in cm³, for each entry of Mesh::cell_nodes. Their sums are the lumped mass.
  std::vector<double> corner_volumes;
  std::vector<FrontFitQuality> fits; ///< by cell, with the front correction
};

/// For each of the rank's substructures. It does not communicate.
Assembly assemble_substructures(const FunctionSpace &space, const Mesh &mesh, QuadratureRule rule,
                                int n_fields, const ConductivityField &conductivity,
                                const std::optional<FrontField> &fronts);

/// The largest relative error that the nodal rule makes in a cell's volume. Collective.
double nodal_volume_error(const FunctionSpace &space, const Mesh &mesh);

/// This rank's rows of the sum over all substructures. Collective.
DistributedRows assemble_rows(const Mesh &mesh, const std::vector<PartMatrices> &parts, int field);

} // namespace dualbeat
