#include <dualbeat/tissue/pieces.h>

namespace dualbeat {

Pieces::Pieces(const Mesh &mesh, const Components &components, const std::vector<int> &held)
    : mesh(mesh), components(components), anchors(count(), HUGE_VAL)
{
  for (int node = 0; node < mesh.n_owned(); ++node)
    anchors[of_node(node)] = std::min<double>(anchors[of_node(node)], mesh.nodes->id_of(node));
  for (const int node : held)
    anchors[of_node(node)] = -1;
  reduce_in_place(mesh.communicator(), anchors.data(), count(), MPI_MIN);
}

Vector Pieces::sums(const double *values) const
{
  Vector result(count());
  for (int node = 0; node < mesh.n_owned(); ++node)
    result[of_node(node)] += values[node];
  reduce_in_place(mesh.communicator(), result.data(), count(), MPI_SUM);
  return result;
}

} // namespace dualbeat
