#pragma once

#include <dualbeat/algebra/operator.h>
#include <dualbeat/geometry/components.h>

namespace dualbeat {

/// The parts of a mesh that share no node. One floats unless u_e is held at a node of it, and then has a free
/// constant in its potentials.
class Pieces {
public:
  /// `mesh` and `components` must outlive the object. `held` are owned nodes. Collective.
  Pieces(const Mesh &mesh, const Components &components, const std::vector<int> &held);

  int count() const { return components.count; }
  int of_node(int node) const { return count() == 1 ? 0 : components.of_node[node]; }
  bool floats(int piece) const { return anchors[piece] >= 0; }
  /// Whether the only free constant is one for the whole mesh, which the solvers remove themselves.
  bool is_one_floating() const { return count() == 1 && floats(0); }
  /// Otherwise, the node with the lowest number in each floating piece. Preconditioners raise the diagonal
  /// there, which makes their matrices regular, and changes no solution for a load that each piece balances.
  bool is_anchor(int node) const { return count() > 1 && mesh.nodes->id_of(node) == anchors[of_node(node)]; }

  /// By piece, the sum of a value for each owned node. Collective.
  Vector sums(const double *values) const;

private:
  const Mesh &mesh;
  const Components &components;
  Vector anchors;
};

} // namespace dualbeat
