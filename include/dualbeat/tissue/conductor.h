#pragma once

#include <dualbeat/discretization/discretization.h>
#include <dualbeat/tissue/materials.h>
#include <dualbeat/tissue/pieces.h>

namespace dualbeat {

/// Where u_e lives: the tissue with its baths. Its first owned nodes are the tissue's.
class Conductor {
public:
  /// `tissue_parts` are the bidomain's, and `tissue_mass` is on the tissue's owned nodes. All arguments must
  /// outlive the object. Collective.
  Conductor(const Discretization &discretization, const Materials &materials,
            const TissueParameters &parameters, const std::vector<PartMatrices> &tissue_parts,
            const Vector &tissue_mass);

  /// The same matrices on the body's substructures, with the baths in A_e.
  const std::vector<PartMatrices> &parts() const
  {
    return discretization.has_bath() ? body_parts : tissue_parts;
  }
  /// The tissue's substructure within one of those, or -1, and its row for each of their rows, or -1.
  struct Link {
    int part = -1;
    std::vector<int> rows;
  };
  const Link &link(int part) const { return links[part]; }
  /// In cm³, on the owned nodes.
  const Vector &mass() const { return volumes; }
  /// In a cell of the body. A bath's intracellular conductivities are zero.
  Material material(int cell) const;
  /// That cell's number in the tissue, or -1.
  int tissue_cell(int cell) const { return tissue_cells.empty() ? cell : tissue_cells[cell]; }

  /// The owned nodes at which a ground or a voltage electrode holds u_e, and those of each such shape.
  const std::vector<int> &held_nodes() const { return all_held; }
  const std::vector<int> &nodes_held_by(const Shape &shape) const { return held_by_shape.at(&shape); }
  /// Of any of the rank's nodes.
  bool is_held(int node) const { return !held_marks.empty() && held_marks[node] > 0; }
  const Pieces &pieces() const { return *all_pieces; }

  /// By piece, the mean over its volume if it floats, and otherwise 0. Collective.
  Vector floating_means(const double *u_e) const;
  /// Subtracts those from values on the first `n` owned nodes.
  void subtract(const Vector &by_piece, double *values, int n) const;

  const Mesh &mesh;

private:
  void add_baths(const TissueParameters &parameters);
  void find_held_nodes(const TissueParameters &parameters);

  const Discretization &discretization;
  const Materials &materials;
  const std::vector<PartMatrices> &tissue_parts;
  std::vector<PartMatrices> body_parts;
  std::vector<Link> links;
  std::vector<int> tissue_cells, all_held;
  std::map<const Shape *, std::vector<int>> held_by_shape;
  Vector volumes, held_marks, piece_volumes;
  std::optional<Pieces> all_pieces;
};

} // namespace dualbeat
