#pragma once

#include <dualbeat/algebra/sliced_matrix.h>
#include <dualbeat/geometry/mesh.h>

namespace dualbeat {

/// Conductivities along the fibre, the sheet and the sheet normal, of a cell and a field.
using ConductivityField = std::function<Vec3(int cell, int field)>;

/// The matrices of one substructure, from its own cells alone.
struct PartMatrices {
  std::vector<int> nodes;              ///< the mesh node of each row
  std::vector<SparseMatrix> stiffness; ///< per field, all of one pattern
};

/// The volume that the nodal rule gives to each corner of a cell.
std::array<double, 8> corner_volumes(const Mesh &mesh, int cell);

/// ∫ ∇φ · D ∇ψ by the nodal quadrature rule, for each of the rank's substructures.
std::vector<PartMatrices> assemble_stiffness(const Mesh &mesh, int n_fields,
                                             const ConductivityField &conductivity);

/// This rank's rows of the sum over all substructures. Collective.
DistributedRows assemble_rows(const Mesh &mesh, const std::vector<PartMatrices> &parts, int field);

} // namespace dualbeat
