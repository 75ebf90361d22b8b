#pragma once

#include <dualbeat/dual_primal/problem.h>
#include <dualbeat/geometry/stiffness.h>
#include <dualbeat/tissue/parameters.h>

namespace dualbeat {

/// The mesh with its materials and substructure matrices.
///
/// A vector of potentials holds u_i on the owned nodes and then u_e on them; for the monodomain model, v.
class Tissue {
public:
  /// The material of cells and nodes that are in no region; region r has material r + 1.
  static constexpr int bulk = 0;
  /// Nodes that only scar cells touch.
  static constexpr int lifeless = -1;

  /// Both arguments must outlive the object. Collective.
  Tissue(const Mesh &mesh, const TissueParameters &parameters);

  const RegionParameters *region_of(int material) const;
  /// Along the fibre, the sheet and its normal; zero where a scar does not conduct.
  Vec3 conductivity(int cell, int field) const;
  Vec3 intracellular_conductivity(int cell) const { return both_conductivities(cell).first; }
  /// σ_i σ_e / (σ_i + σ_e), which sets the speed of a wave.
  Vec3 effective_conductivity(int cell) const;

  /// On the owned nodes.
  void transmembrane_potential(const Vector &u, Vector &v) const;

  /// The whole Jacobian's substructures, or those of a scalar problem on the nodes.
  std::vector<Substructure> substructures(bool coupled) const;
  /// A substructure's diag(A_i, A_e) + [[d, -d], [-d, d]], for d = its capacitance × `rates` on all nodes.
  SparseMatrix local_jacobian(int part, const Vector &rates) const;
  /// A substructure's A_i + A_e.
  SparseMatrix local_bulk_stiffness(int part) const;

  const Mesh &mesh;
  const TissueParameters &parameters;
  const int n_fields;
  Epetra_Map map; ///< of the potentials
  std::vector<int> cell_materials, node_materials;
  std::vector<PartMatrices> parts;
  Vector mass;        ///< cm³, lumped, on the owned nodes
  Vector capacitance; ///< µF, likewise

private:
  bool is_scar(int cell) const;
  std::pair<Vec3, Vec3> both_conductivities(int cell) const;
  void assign_materials();
  void lump_mass();

  std::vector<Vector> part_capacitances;
};

} // namespace dualbeat
