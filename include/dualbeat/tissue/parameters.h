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
  enum class Type { tissue, scar };
  std::string name;
  Shape shape;
  Type type = Type::tissue;
  std::optional<Vec3> intracellular, extracellular, velocities;
  double conductivity_factor = 1;
  std::string cell_type = "inherit";
  ConstantsByModel<std::optional<double>> constants;

  void declare(Section &section);
  void check() const;
};

/// What tells the membranes of two regions apart.
using MembraneKind = std::pair<CellType, std::map<std::string, double>>;
inline MembraneKind kind_of(const ModelOptions &options)
{
  return {options.cell_type, options.constants};
}

struct TissueParameters {
  enum class Model { bidomain, monodomain };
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
  std::optional<Vec3> velocities;
  ConstantsByModel<double> constants;
  Prepacing prepacing;
  std::deque<RegionParameters> regions;
  std::deque<FieldParameters> fields;
  Origin origin;

  /// Declares Tissue, the regions and the fields in the root section.
  void declare(Section &root);
  int n_fields() const { return model == Model::bidomain ? 2 : 1; }
  /// χ C_m, in µF/cm³.
  double capacitance_per_volume() const { return surface_to_volume * capacitance; }
  /// Of a region, or with null of the remaining tissue.
  ModelOptions model_options(const RegionParameters *region) const;
  /// Warns of constants and cell types that were set, but that the ionic model in use does not read.
  void report_unused_entries(Notes &notes) const;
};

struct StimulusParameters {
  enum class Type { transmembrane, extracellular };
  std::string name;
  Type type = Type::transmembrane;
  Shape shape, return_electrode;
  double amplitude = 100000;
  PulseTrain pulses;

  void declare(Section &section);
  void check(const TissueParameters &tissue) const;
};

/// Infinite if no stimulus has an amplitude.
double first_stimulus_time(const std::deque<StimulusParameters> &stimuli);

} // namespace dualbeat
