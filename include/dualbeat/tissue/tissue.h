#pragma once

#include <dualbeat/algebra/operator.h>
#include <dualbeat/discretization/discretization.h>
#include <dualbeat/tissue/materials.h>

namespace dualbeat {

/// What all models have of the discrete tissue: its mesh, its materials, its lumped masses and each
/// substructure's stiffness matrices. A TissueModel derives from it, and chooses those matrices.
class Tissue {
public:
  const std::vector<LocalMatrices> &locals() const { return local_matrices; }
  /// The volume of each owned node, in cm³.
  const Vector &mass() const { return node_volumes; }
  /// That volume without what is scar.
  const Vector &excitable_mass() const { return excitable_volumes; }
  /// The membrane's capacitance at each owned node, in µF.
  const Vector &capacitance() const { return node_capacitances; }
  /// A substructure's own share of that capacitance, on the rows of its matrices.
  const Vector &local_capacitance(int substructure) const { return local_capacitances[substructure]; }
  double cell_volume(int cell) const { return cell_volumes[cell]; }

  /// Returns the share of the excitable volume at the owned nodes whose value is at least `least`.
  /// Collective.
  double share_with(const Vector &values, double least) const;
  /// Less than this share, as next to a scar, tells nothing about a wave.
  static constexpr double negligible_share = 0.005;

  const Discretization &discretization;
  const Mesh &mesh; ///< without the baths
  const TissueParameters &parameters;
  const Materials materials;

protected:
  /// The arguments must outlive the object. Collective.
  Tissue(const Discretization &discretization, const TissueParameters &parameters);
  /// Assembles the matrices, in the order of Stiffness, and the masses. Collective.
  void assemble(const std::vector<Form> &forms);

private:
  std::vector<LocalMatrices> local_matrices;
  Vector node_volumes, excitable_volumes, node_capacitances;
  std::vector<Vector> local_capacitances;
  std::vector<float> cell_volumes;
};

} // namespace dualbeat
