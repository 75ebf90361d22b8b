#pragma once

#include <dualbeat/tissue/starting_cell.h>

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
  /// For messages: nothing for the bulk, or such as " in Region Scar".
  std::string whereabouts() const { return region != nullptr ? " in Region " + region->name : ""; }
};

/// The materials of a mesh, and which cell and node has which. Material 0 is that of the cells in no region,
/// and region r has material r + 1.
class Materials {
public:
  static constexpr int bulk = 0;
  /// For a node that only scar cells touch.
  static constexpr int no_membrane = -1;

  /// Pre-paces each material's cell. `parameters` must outlive the object. Collective.
  Materials(const Mesh &mesh, const TissueParameters &parameters);

  int size() const { return size_of(list); }
  const Material &operator[](int number) const { return list[number]; }
  auto begin() const { return list.begin(); }
  auto end() const { return list.end(); }
  const Material &of_cell(int cell) const { return list[by_cell[cell]]; }
  const std::vector<int> &cell_numbers() const { return by_cell; }
  /// Of an owned node's membrane: on a border, the last material's.
  int number_of_node(int node) const { return by_node[node]; }

  /// Of a material, or of `no_membrane`. A scar has that of the bulk.
  const StartingCell &start_of(int number) const { return starts[std::max(number, bulk)]; }

  /// Of a field of the model, along the fibre, the sheet and its normal; zero where a scar does not conduct.
  Vec3 conductivity(int cell, int field) const;
  /// The largest ratio of two materials' conductivities in one direction.
  double contrast() const;
  /// Whether rounding in the good conductors can swamp the currents in the poor ones.
  bool has_high_contrast() const { return contrast() > 500; }

  /// Tells which conductivities were made of conduction velocities.
  void report_velocities(const TissueParameters &parameters, Notes &notes) const;

private:
  void assign_membranes(const Mesh &mesh);

  int n_fields;
  std::vector<Material> list;
  std::vector<StartingCell> starts;
  std::vector<int> by_cell, by_node;
};

} // namespace dualbeat
