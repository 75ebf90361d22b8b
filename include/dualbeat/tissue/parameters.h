#pragma once

#include <dualbeat/base/notes.h>
#include <dualbeat/geometry/shape.h>
#include <dualbeat/membrane/single_cell.h>
#include <dualbeat/tissue/field.h>

namespace dualbeat {

template <class Value>
struct ModelConstants {
  std::map<std::string, Value> values;
  Origin origin;
};
template <class Value>
using ConstantsByModel = std::map<std::string, ModelConstants<Value>>;

/// Tissue that differs from the rest. What it does not set is as in TissueParameters.
struct RegionParameters {
  enum class Type { tissue, scar, bath };
  std::string name;
  Shape shape;
  Type type = Type::tissue;
  std::optional<Vec3> intracellular, extracellular, velocities, eikonal_velocities;
  double conductivity_factor = 1;
  std::string cell_type = "inherit";
  ConstantsByModel<std::optional<double>> constants;

  void declare(Section &section);
  void check() const;
  bool is_bath() const { return type == Type::bath; }
};

/// Where u_e is zero.
struct GroundParameters {
  std::string name;
  Shape shape;

  void declare(Section &section) { shape.declare(section, {"ball", "box", "surface", "tag"}); }
};

/// What tells the membranes of two regions apart.
using MembraneKind = std::pair<CellType, std::map<std::string, double>>;
inline MembraneKind kind_of(const ModelOptions &options)
{
  return {options.cell_type, options.constants};
}

struct TissueParameters {
  enum class Model { bidomain, monodomain, reaction_eikonal };
  Model model = Model::bidomain;
  std::string ionic_model = "rogers-mcculloch";
  CellType cell_type = CellType::epi;
  GateScheme gate_scheme = GateScheme::backward_euler;
  double longest_inexact_step = HUGE_VAL; ///< as in ModelOptions; it follows from the step control
  enum class Evaluation { automatic, tables, exact };
  Evaluation evaluation = Evaluation::automatic;
  bool uses_tables = false; ///< what `evaluation` comes to with the solver's settings
  double surface_to_volume = 1000, capacitance = 1;
  Vec3 intracellular{3, 0.31525, 0.031525}, extracellular{2, 1.3514, 0.6757};
  std::optional<Vec3> velocities, eikonal_velocities;
  double beat_separation = 150;
  double bath_conductivity = 2; ///< of a bath that gives none
  ConstantsByModel<double> constants;
  Prepacing prepacing;
  std::deque<RegionParameters> regions;
  std::deque<FieldParameters> fields;
  std::deque<GroundParameters> grounds;
  /// Those of the grounds, and then of the voltage electrodes.
  std::vector<const Shape *> held_shapes;
  Origin origin;

  /// Declares Tissue, the regions and the fields in the root section.
  void declare(Section &root);
  bool is_eikonal() const { return model == Model::reaction_eikonal; }
  bool has_bath() const
  {
    return std::any_of(regions.begin(), regions.end(), std::mem_fn(&RegionParameters::is_bath));
  }
  int n_fields() const { return model == Model::bidomain ? 2 : 1; }
  /// χ C_m, in µF/cm³.
  double capacitance_per_volume() const { return surface_to_volume * capacitance; }
  /// Of a region, or with null of the remaining tissue.
  ModelOptions model_options(const RegionParameters *region) const;
  /// Warns of entries that were set, but that the models in use do not read.
  void report_unused_entries(Notes &notes) const;
};

struct StimulusParameters {
  enum class Type { transmembrane, extracellular, current, voltage };
  std::string name;
  Type type = Type::transmembrane;
  Shape shape, return_electrode;
  double amplitude = 100000;
  std::optional<double> current, voltage;
  PulseTrain pulses;

  /// In the unit of its type.
  double size() const
  {
    return type == Type::current ? *current : type == Type::voltage ? *voltage : amplitude;
  }
  void declare(Section &section);
  void check(const TissueParameters &tissue) const;
};

/// Infinite if no stimulus has an amplitude.
double first_stimulus_time(const std::deque<StimulusParameters> &stimuli);

} // namespace dualbeat
