#pragma once

#include <dualbeat/base/notes.h>
#include <dualbeat/geometry/shape.h>
#include <dualbeat/membrane/single_cell.h>
#include <dualbeat/tissue/field.h>
#include <dualbeat/tissue/model_files.h>
#include <dualbeat/tissue/model_settings.h>
#include <dualbeat/tissue/patches.h>

namespace dualbeat {

/// Tissue that differs from the rest. What it does not set is as in TissueParameters.
struct RegionParameters {
  enum class Type { tissue, scar, bath };
  std::string name;
  Shape shape;
  Patches patches;
  double start = 0;
  Type type = Type::tissue;
  std::optional<Vec3> intracellular, extracellular, velocities, eikonal_velocities;
  double conductivity_factor = 1;
  std::string ionic_model = "inherit", cell_type = "inherit";
  std::map<std::string, ModelSettings> settings; ///< by model

  void declare(Section &section);
  void check() const;
  bool is_bath() const { return type == Type::bath; }
};

/// The nodes at which u_e is zero.
struct GroundParameters {
  std::string name;
  Shape shape;

  void declare(Section &section) { shape.declare(section); }
};

/// The entries of the subsection Tissue, with the regions, the grounds and the fields.
struct TissueParameters {
  enum class Model { bidomain, monodomain, reaction_eikonal };
  static constexpr std::array model_names{"bidomain", "monodomain", "reaction-eikonal"};
  Model model = Model::bidomain;
  std::string ionic_model = "rogers-mcculloch"; ///< a name, or a file
  ModelFiles models;
  CellType cell_type = CellType::epi;
  GateScheme gate_scheme = GateScheme::backward_euler;
  double longest_inexact_step = HUGE_VAL; ///< as in ModelOptions; it follows from the step control
  bool has_split_steps = false;           ///< whether Time/Scheme is split
  enum class Evaluation { automatic, tables, exact };
  Evaluation evaluation = Evaluation::automatic;
  bool uses_tables = false; ///< what `evaluation` comes to with the solver's settings
  double surface_to_volume = 1000, capacitance = 1;
  Vec3 intracellular{3, 0.31525, 0.031525}, extracellular{2, 1.3514, 0.6757};
  std::optional<Vec3> velocities, eikonal_velocities;
  double beat_separation = 150;
  double bath_conductivity = 2;                  ///< of a bath that gives none
  std::map<std::string, ModelSettings> settings; ///< by model
  Prepacing prepacing;
  std::deque<RegionParameters> regions;
  std::deque<FieldParameters> fields;
  std::deque<GroundParameters> grounds;
  /// The shapes in which u_e is held: those of the grounds, and then of the voltage electrodes.
  std::vector<const Shape *> held_shapes;
  /// The tissue is built with the regions and fields that have started by this time.
  double as_of = 0;
  Origin origin;

  /// Declares Tissue, the regions and the fields in the root section.
  void declare(Section &root);
  /// Reads the models' files that the statements name, and declares their subsections.
  void read_models(const std::vector<Statement> &statements, Section &root);
  /// Returns the times after 0 at which regions or fields start, in order.
  std::vector<double> later_starts() const;
  bool is_eikonal() const { return model == Model::reaction_eikonal; }
  bool has_bath() const { return any_of(regions, std::mem_fn(&RegionParameters::is_bath)); }
  /// Whether a bath, a ground or a voltage electrode offers currents a way around the extracellular space.
  bool may_be_shorted() const { return has_bath() || !held_shapes.empty(); }
  bool is_bidomain() const { return model == Model::bidomain; }
  const char *model_name() const { return model_names[static_cast<int>(model)]; }
  /// χ C_m, in µF/cm³.
  double capacitance_per_volume() const { return surface_to_volume * capacitance; }
  /// Returns the ionic model of a region, or with null that of the remaining tissue.
  const IonicModelInfo &model_of(const RegionParameters *region) const;
  ModelOptions model_options(const RegionParameters *region) const;
  /// Returns the tissue's ionic model, and then the others of its excitable regions.
  std::vector<const IonicModelInfo *> models_in_use() const;
  /// Makes the rule that tells bath from tissue, which refers to this object. A bath by tag keeps its cells.
  /// Otherwise the last pointwise shape or tag that holds a cell decides.
  BathFinder bath_finder() const;
  /// Passes on what the models in use say, and warns of entries that were set, but that they do not read.
  void report_models(Notes &notes) const;
};

} // namespace dualbeat
