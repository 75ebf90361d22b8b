#pragma once

#include <dualbeat/dual_primal/problem.h>
#include <dualbeat/geometry/stiffness.h>
#include <dualbeat/tissue/parameters.h>

namespace dualbeat {

/// What the cells of one region share, or those that are in none.
struct Material {
  const RegionParameters *region = nullptr;
  bool is_scar = false;
  bool is_present = false; ///< whether any rank has a cell of it
  /// mS/cm, along the fibre, the sheet and its normal.
  Vec3 intracellular, extracellular;

  Vec3 total_conductivity() const { return intracellular + extracellular; }
  /// σ_i σ_e / (σ_i + σ_e), which sets the speed of a wave.
  Vec3 effective_conductivity() const;
};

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

  const Material &material_of(int cell) const { return materials[cell_materials[cell]]; }
  /// Along the fibre, the sheet and its normal; zero where a scar does not conduct.
  Vec3 conductivity(int cell, int field) const;
  /// The largest ratio of two materials' conductivities in one direction.
  double contrast() const;
  /// Whether the materials' conductivities are so far apart that rounding in the good conductors can swamp
  /// the currents in the poor ones.
  bool has_high_contrast() const;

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
  std::vector<Material> materials;
  std::vector<int> cell_materials, node_materials;
  std::vector<PartMatrices> parts;
  Vector mass;           ///< cm³, lumped, on the owned nodes
  Vector excitable_mass; ///< the part of it that is not scar
  Vector capacitance;    ///< µF, likewise

private:
  void assign_materials();
  void lump_mass();

  std::vector<Vector> part_capacitances;
};

} // namespace dualbeat
