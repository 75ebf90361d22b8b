// Refines a mesh file by our code and by deal.II's, and compares the cells.
//
//     build/benchmarks/refinement CASE.prm ["Section/Entry=value"]...

#include <dualbeat/base/phase_timer.h>
#include <dualbeat/geometry/mesh_file.h>
#include <dualbeat/geometry/triangulation.h>
#include <dualbeat/simulation/parameters.h>
#include <dualbeat/simulation/process.h>

#include <cstdio>

using namespace dualbeat;

namespace {

MeshData cells_of(const dealii::Triangulation<3> &triangulation, CellKind kind)
{
  MeshData mesh;
  for (const dealii::Point<3> &vertex : triangulation.get_vertices())
    mesh.points.push_back(to_vec3(vertex));
  for (const auto &cell : triangulation.active_cell_iterators()) {
    std::array<int, most_corners> nodes{};
    for (const unsigned a : cell->vertex_indices())
      nodes[a] = static_cast<int>(cell->vertex_index(a));
    mesh.add_cell(kind, nodes.data());
  }
  return mesh;
}

/// The mean and the least of a corner's determinant over the cube of the cell's diameter; 1 for a regular
/// cell.
std::pair<double, double> quality(const MeshData &mesh)
{
  double sum = 0, least = HUGE_VAL;
  for (int c = 0; c < mesh.n_cells(); ++c) {
    double diameter = 0;
    for (int a = 0; a < mesh.cell(c).size(); ++a)
      for (int b = 0; b < a; ++b)
        diameter = std::max(diameter, norm(mesh.points[mesh.cell(c)[a]] - mesh.points[mesh.cell(c)[b]]));
    const double value = std::sqrt(mesh.kinds[c] == CellKind::tetrahedron ? 2 : 27) *
                         std::abs(corner_determinant(mesh, c, 0)) / std::pow(diameter, 3);
    sum += value;
    least = std::min(least, value);
  }
  return {sum / mesh.n_cells(), least};
}

void compare(FileMesh ours)
{
  if (!contains(std::array{CellKind::tetrahedron, CellKind::hexahedron}, ours.kinds[0]) ||
      std::count(ours.kinds.begin(), ours.kinds.end(), ours.kinds[0]) < ours.n_cells())
    throw input_error("The comparison needs only tetrahedra or only hexahedra.");
  std::vector<dealii::Point<3>> vertices(ours.points.size());
  std::transform(ours.points.begin(), ours.points.end(), vertices.begin(), to_point);
  std::vector<dealii::CellData<3>> cells(ours.n_cells());
  for (int c = 0; c < ours.n_cells(); ++c)
    cells[c].vertices.assign(ours.cell(c).begin(), ours.cell(c).end());
  dealii::Triangulation<3> triangulation;
  triangulation.create_triangulation(vertices, cells, {});

  std::printf("| cells | mean and worst quality, ours | deal.II's | seconds, ours | deal.II's | deal.II's MB "
              "| new nodes with our number |\n"
              "|---|---|---|---|---|---|---|\n");
  for (int level = 1; level <= 3; ++level) {
    const int old_nodes = size_of(ours.points);
    const Stopwatch stopwatch;
    ours = refined(ours);
    const double our_seconds = stopwatch.seconds();
    triangulation.refine_global();
    const double their_seconds = stopwatch.seconds() - our_seconds;
    const MeshData theirs = cells_of(triangulation, ours.kinds[0]);
    int same = 0;
    for (int node = old_nodes; node < size_of(ours.points); ++node)
      same += norm(ours.points[node] - theirs.points.at(node)) < 1e-9 ? 1 : 0;
    const auto [our_mean, our_least] = quality(ours);
    const auto [their_mean, their_least] = quality(theirs);
    std::printf("| %d | %.2f, %.3f | %.2f, %.3f | %.2f | %.2f | %zu | %d of %d |\n", ours.n_cells(), our_mean,
                our_least, their_mean, their_least, our_seconds, their_seconds,
                triangulation.memory_consumption() >> 20U, same, size_of(ours.points) - old_nodes);
  }
}

} // namespace

int main(int argc, char **argv)
{
  const Process process(argv);
  try {
    if (argc < 2)
      throw input_error("usage: refinement CASE.prm [\"Section/Entry=value\"]...");
    Notes notes;
    compare(read_mesh_file(read_parameters(MPI_COMM_SELF, argv[1], {argv + 2, argv + argc})->geometry.file,
                           false, notes));
  } catch (const Error &error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 2;
  }
}
