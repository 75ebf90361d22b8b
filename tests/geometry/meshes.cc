// Rule-based fibres, refinement and point location against geometry.

#include <testing.h>

#include <dualbeat/geometry/mesh_file.h>

using namespace dualbeat;
using namespace testing;

namespace {

void test_fibres(MPI_Comm comm)
{
  const Settings ventricle{"Geometry/Type=ellipsoid", "Geometry/Cells=48,24,12",
                           "Geometry/Ellipsoid/Longitude range=0,360",
                           "Geometry/Ellipsoid/Latitude range=-67.5,0"};
  const Problem analytic(comm, ventricle), ruled(comm, ventricle + Settings{"Geometry/Fibres/Source=rule"});
  Vector angles;
  for (int node = 0; node < analytic.mesh.n_owned(); ++node)
    angles.push_back(std::acos(std::min(1.0, dot(analytic.mesh.fibres.frames[node].fibre,
                                                 ruled.mesh.fibres.frames[node].fibre))) /
                     degree);
  check_small("rule-based fibres, mean angle",
              global_sum(comm, std::accumulate(angles.begin(), angles.end(), 0.0)) /
                  analytic.mesh.n_global_nodes(),
              3);
  check_small("rule-based fibres, largest angle", largest_magnitude(angles), 10);
}

void test_refinement()
{
  for (const int corners : {4, 8}) {
    FileMesh mesh;
    mesh.nodes_per_cell = corners;
    for (const int a : corners == 8 ? index_range(8) : std::vector{0, 1, 2, 4})
      mesh.points.emplace_back((a & 1) + 0.3 * (a >> 2), 2 * (a >> 1 & 1), 3 * (a >> 2));
    mesh.cell_nodes = index_range(corners);
    mesh.groups = {{3, 1, "all", {0}}, {2, 2, "floor", {}}};
    mesh.facets = {{1, corners == 8 ? std::array{0, 1, 3, 2} : std::array{0, 1, 2, -1}}};
    const MeshData fine = with_node_groups(refined(refined(mesh)));

    Vector volumes(fine.n_cells());
    for (int c = 0; c < fine.n_cells(); ++c)
      for (int q = 0; q < corners; ++q)
        volumes[c] += corner_determinant(fine, c, q) / (corners == 8 ? 8 : 24);
    const std::string name = corners == 8 ? "hexahedron" : "tetrahedron";
    check_small(name + ", equal and upright children",
                largest_difference(volumes, Vector(64, (corners == 8 ? 6.0 : 1.0) / 64)), 1e-14);
    check(name + ", shared nodes", size_of(fine.points) == (corners == 8 ? 125 : 35));
    check(name + ", tags",
          fine.groups[0].members.size() == 64 && size_of(fine.groups[1].members) == (corners == 8 ? 25 : 15));
  }
}

void test_location(MPI_Comm comm)
{
  const Problem problem(comm, {"Geometry/Type=ellipsoid", "Geometry/Cells=7,6,5", "DD/Subdomains=2,2,2"});
  const Vec3 slope(1, -2, 3);
  Vector linear, errors;
  for (const Vec3 &point : problem.mesh.points)
    linear.push_back(dot(slope, point));
  std::mt19937 generator(7);
  for (int trial = 0; trial < 50; ++trial) {
    const Vector x = random_vector(3, generator);
    const Vec3 point = Vec3(1.05, -1.05, -3.3) + 0.15 * Vec3(x[0], x[1], x[2]);
    const PointWeights weights = locate_point(problem.discretization, point);
    errors.push_back(weights.inside ? global_sum(comm, weights.local_sum(linear.data())) - dot(slope, point)
                                    : HUGE_VAL);
  }
  check_small("probes interpolate linear functions", largest_magnitude(errors), 1e-10);
  check("a far point is outside", !locate_point(problem.discretization, {0, 0, 0}).near);
}

} // namespace

void run_test(MPI_Comm comm)
{
  test_fibres(comm);
  test_refinement();
  test_location(comm);
}
