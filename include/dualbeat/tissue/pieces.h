#pragma once

#include <dualbeat/algebra/operator.h>
#include <dualbeat/geometry/components.h>

namespace dualbeat {

/// The parts of a mesh that share no node. Each has a constant of its own in the bidomain's potentials.
class Pieces {
public:
  /// Both must outlive the object. Collective.
  Pieces(const Mesh &mesh, const Components &components);

  int count() const { return components.count; }
  int of_node(int node) const { return count() == 1 ? 0 : components.of_node[node]; }
  /// By piece, the sum of a value for each owned node. Collective.
  Vector sums(const double *values) const;
  /// If there are several pieces, the node of each with the lowest number. Preconditioners raise the diagonal
  /// there, which makes their matrices regular, and changes no solution for a load that each piece balances.
  bool is_anchor(int node) const { return count() > 1 && mesh.nodes->id_of(node) == anchors[of_node(node)]; }

private:
  const Mesh &mesh;
  const Components &components;
  Vector anchors;
};

} // namespace dualbeat
