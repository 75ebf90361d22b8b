#pragma once

#include <dualbeat/membrane/cable.h>
#include <dualbeat/tissue/parameters.h>

namespace dualbeat {

/// Returns the monodomain model's a b / (a + b) of two conductivities or diffusivities, on each axis.
Vec3 in_series(const Vec3 &intracellular, const Vec3 &extracellular);

/// Returns the product of two vectors on each axis.
inline Vec3 times(const Vec3 &a, const Vec3 &b)
{
  return {a[0] * b[0], a[1] * b[1], a[2] * b[2]};
}

/// What the cells of one region share, or those that are in none.
struct Material {
  const RegionParameters *region = nullptr;
  bool is_scar = false;
  bool is_present = false; ///< whether any rank has a cell of tissue of it, so never for a bath
  /// The conductivities in mS/cm, along the fibre, the sheet and its normal.
  Vec3 intracellular, extracellular;

  bool is_excitable() const { return is_present && !is_scar; }
  Vec3 total_conductivity() const { return intracellular + extracellular; }
  /// σ_i σ_e / (σ_i + σ_e), which sets the speed of a wave.
  Vec3 effective_conductivity() const { return in_series(intracellular, extracellular); }
  /// For messages: nothing for the bulk, or such as " in Region Scar".
  std::string whereabouts() const { return region != nullptr ? " in Region " + region->name : ""; }
};

/// The cell from which one kind of membrane starts.
struct StartingCell {
  SingleCell cell; ///< after pre-pacing
  Relaxation relaxation;
  bool missed_last_beat = false; ///< of pre-pacing
};

/// Makes and pre-paces the cell. All ranks pace alike, so that a SIGTERM to any of them ends it. Collective.
StartingCell make_starting_cell(MPI_Comm comm, const TissueParameters &parameters,
                                const IonicModelInfo &model, const ModelOptions &options);

/// The membrane of a material, with the constants that fields give it in some place.
struct MembraneVariant {
  int material;
  const IonicModelInfo *model;
  ModelOptions options;
  StartingCell start;
  double n_cells = 0;   ///< on all ranks
  bool is_used = false; ///< by a cell or a node on any rank

  /// What tells two membranes apart.
  using Numbers = std::map<std::string, double>;
  using Kind = std::tuple<std::string, CellType, Numbers, Numbers, Numbers>;
  Kind kind() const
  {
    return {model->name, options.cell_type, options.constants, options.factors, options.initial};
  }
  /// Returns the cable on which its plane waves run, from rest.
  /// Only the split scheme, which is of second order, has no step with inexact gates.
  Cable cable() const { return {*model, start.relaxation.rested, options.longest_inexact_step == 0}; }
};

/// A membrane at one end of a field's range.
struct ExtremeMembrane {
  const MembraneVariant *membrane;
  std::string whereabouts; ///< such as " in Region A where G is 10"
};

/// The materials of a mesh, and which cell and node has which. Material 0 is that of the cells in no region,
/// and region r has material r + 1. The first membranes are the materials' own, and fields add others.
class Materials {
public:
  static constexpr int bulk = 0;
  /// For a node that only scar cells touch.
  static constexpr int no_membrane = -1;

  /// Pre-paces each membrane's cell. Regions and fields that have yet to start are checked, and left out.
  /// `parameters` must outlive the object. Collective.
  Materials(const Mesh &mesh, const TissueParameters &parameters);

  int size() const { return size_of(list); }
  const Material &operator[](int number) const { return list[number]; }
  bool is_scar(int cell) const { return list[by_cell[cell]].is_scar; }
  /// Whether it is a scar, or a cell that fields have all but cut off. No wave is expected there.
  bool is_obstacle(int cell) const;
  /// Returns a cell's material, with the fields' factors on its conductivities.
  Material of_cell(int cell) const;
  const std::vector<int> &cell_numbers() const { return by_cell; }
  const std::vector<Field> &fields() const { return all_fields; }

  const std::vector<MembraneVariant> &membranes() const { return variants; }
  /// Returns the membrane of an owned node. On a border, that is the last material's.
  int membrane_of_node(int node) const { return by_node[node]; }
  int membrane_of_cell(int cell) const
  {
    return cell_membranes.empty() ? by_cell[cell] : cell_membranes[cell];
  }
  /// Returns the median membrane of a material's cells, in the order of the fields' values.
  int typical_membrane(int material) const;
  /// Returns the membranes of a material in which a field is lowest or highest, other than the typical one.
  std::vector<ExtremeMembrane> extreme_membranes(int material) const;
  /// Returns a membrane by its number. A scar's `no_membrane` gives that of the bulk.
  const MembraneVariant &membrane(int number) const { return variants[std::max(number, bulk)]; }
  bool fires_by_itself() const
  {
    return any_of(variants, [](const MembraneVariant &own) {
      return own.is_used && !own.start.relaxation.comes_to_rest;
    });
  }
  const StartingCell &start_of(int number) const { return membrane(number).start; }

  /// Returns the function that gives `which` of each cell's Material, such as &Material::intracellular.
  template <class Member>
  auto conductivities(Member which) const
  {
    return [this, which](int cell) -> Vec3 { return std::invoke(which, of_cell(cell)); };
  }
  /// The largest ratio of two cells' conductivities in one direction; for the bidomain, baths included.
  double contrast() const { return largest_ratio; }
  /// Whether rounding in the good conductors can swamp the currents in the poor ones.
  bool has_high_contrast() const { return contrast() > 500; }

  /// Tells which conductivities were made of conduction velocities, and what the fields do. Warns of models
  /// that rest far apart.
  void report(const TissueParameters &parameters, Notes &notes) const;

private:
  void assign_regions(const Mesh &mesh, const TissueParameters &parameters);
  void assign_membranes(const Mesh &mesh);
  void vary_membranes(const Mesh &mesh, const TissueParameters &parameters);
  double measure_contrast(MPI_Comm comm, bool has_extracellular) const;

  double largest_ratio = 1;
  Notes on_regions;
  std::vector<Material> list;
  std::vector<Field> all_fields;
  std::vector<MembraneVariant> variants;
  std::vector<int> by_cell, by_node, cell_membranes;
  std::array<std::vector<double>, 2> factors; ///< by space and cell; empty without such a field
};

} // namespace dualbeat
