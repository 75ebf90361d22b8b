#pragma once

#include <dualbeat/base/notes.h>
#include <dualbeat/geometry/mesh.h>
#include <dualbeat/geometry/parameters.h>
#include <dualbeat/membrane/ionic_model.h>

namespace dualbeat {

/// A membrane constant or a factor on the conductivities that varies in space.
struct FieldParameters {
  enum class Use { value, factor };
  std::string name, quantity = "Conductivity factor", array, formula;
  Path file;
  Use use = Use::value;
  int levels = 64, seed = 1;
  double start = 0;
  Origin origin;
  /// On a slab or an ellipsoid, as in Shape.
  std::function<Vec3(const Vec3 &)> coordinates_at;

  void declare(Section &section);
  void check(const std::vector<const IonicModelInfo *> &models, const GeometryParameters &geometry) const;

  /// Whether it multiplies the intracellular conductivities (0), or the extracellular ones (1).
  bool scales(int space) const;
  /// Returns the model's constant that it sets. That is null for a factor on conductivities, or if the model
  /// has no such constant.
  const IonicModelInfo::Constant *constant_of(const IonicModelInfo &model) const;
  bool has_array() const { return !array.empty() || !file.empty(); }
  bool needs_coordinates() const;
  /// The entry that a message about its values names.
  const char *source() const { return !formula.empty() ? "Formula" : !array.empty() ? "Array" : "File"; }
};

/// A field on the rank's cells, for conductivities; or on all its nodes, for a membrane constant.
class Field {
public:
  /// `parameters` must outlive the object. Collective.
  Field(const Mesh &mesh, const FieldParameters &parameters,
        const std::vector<const IonicModelInfo *> &models);

  bool on_cells() const { return constant == nullptr; }
  /// Returns the nearest of a constant's levels.
  int level_of(double value) const;
  /// Sets the constant to a level, or multiplies it by that. Throws an Error if that leaves its range.
  void apply(int level, const IonicModelInfo &model, ModelOptions &options) const;

  const FieldParameters &parameters;
  std::vector<double> values;
  /// The first note tells the range and what was rounded, and a warning may follow.
  Notes notes;

private:
  void check_values(const Mesh &mesh) const;
  void raise_zeros(MPI_Comm comm);
  void round_to_levels(const Mesh &mesh, double lowest, double highest);

  const IonicModelInfo::Constant *constant = nullptr; ///< of the first model that has it
  std::vector<double> levels;
};

} // namespace dualbeat
