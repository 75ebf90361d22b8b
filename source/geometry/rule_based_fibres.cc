#include <dualbeat/geometry/rule_based_fibres.h>

#include <dualbeat/algebra/krylov.h>
#include <dualbeat/geometry/stiffness.h>

namespace dualbeat {
namespace {

const Group *find_surface(const Mesh &mesh, const FibreParameters &parameters, const std::string &entry,
                          const std::string &given, const std::vector<std::string> &usual_names,
                          bool required)
{
  for (const std::string &name : given.empty() ? usual_names : std::vector{given})
    if (const Group *group = mesh.find_group(name, false))
      return group;
  if (given.empty() && !required)
    return nullptr;
  const std::vector<std::string> labels = mesh.group_labels(false);
  throw parameters.origin.error(
      entry, "rule-based fibres need the surface ", in_quotes(given.empty() ? usual_names[0] : given),
      ", which the mesh lacks (its surfaces: ", labels.empty() ? "none" : join(labels, ", "),
      "). Name it here, give a Geometry/File/Fibre file, or set Geometry/Fibres/Source to uniform.");
}

/// The solution of div(k grad u) = 0, on all of the rank's nodes, that is 0 and 1 on two sets of nodes.
Vector solve_laplace(const Mesh &mesh, const std::vector<int> &zeros, const std::vector<int> &ones,
                     const std::function<double(int cell)> &coefficient)
{
  const auto isotropic = [&](int cell, int) { return coefficient(cell) * Vec3(1, 1, 1); };
  const DistributedRows rows = assemble_rows(mesh, assemble_stiffness(mesh, 1, isotropic), 0);
  const SlicedMatrix<double> stiffness(rows);
  const int n = mesh.n_owned();
  Vector u(mesh.points.size()), is_free(u.size(), 1), load(n), correction;
  for (const int node : zeros)
    is_free[node] = 0;
  for (const int node : ones) {
    is_free[node] = 0;
    u[node] = 1;
  }

  const FunctionOperator matrix(mesh.nodes->map(), [&](const double *x, double *y) {
    stiffness.multiply(x, y);
    for (int i = 0; i < n; ++i)
      y[i] *= is_free[i];
  });
  const Vector diagonal = rows.matrix.diagonal();
  const FunctionOperator jacobi(mesh.nodes->map(), [&](const double *x, double *y) {
    for (int i = 0; i < n; ++i)
      y[i] = x[i] / diagonal[i];
  });
  matrix.apply(u.data(), load.data());
  KrylovSettings settings;
  settings.relative_tolerance = 1e-11;
  settings.max_iterations = 50000;
  if (!Krylov().solve(matrix, jacobi, load, correction, settings).converged())
    throw CollectiveError(Fault::run,
                          "The Laplace problem for the fibres did not converge. Check the mesh's quality.");
  for (int i = 0; i < n; ++i)
    u[i] -= correction[i];
  mesh.nodes->update_ghosts(u.data());
  return u;
}

/// Averaged over the cells around each node.
std::vector<Vec3> nodal_gradients(const Mesh &mesh, const Vector &u)
{
  std::vector<Vector> sums(4, Vector(u.size()));
  for (int c = 0; c < mesh.n_cells(); ++c)
    for (int q = 0; q < mesh.nodes_per_cell; ++q) {
      const CornerGeometry corner(mesh, c, q);
      const int node = mesh.cell(c)[q];
      for (int e = 0; e < 3; ++e)
        for (int d = 0; d < 3; ++d)
          sums[d][node] +=
              corner.weight * (u[mesh.cell(c)[corner.neighbours[e]]] - u[node]) * corner.gradients[e][d];
      sums[3][node] += corner.weight;
    }
  for (Vector &sum : sums)
    mesh.nodes->sum(sum.data());
  std::vector<Vec3> gradients(u.size());
  for (std::size_t i = 0; i < u.size(); ++i)
    gradients[i] = (1 / sums[3][i]) * Vec3(sums[0][i], sums[1][i], sums[2][i]);
  return gradients;
}

/// The node farthest from the base's centre; of equally far ones, that with the lowest index.
std::vector<int> find_apex(const Mesh &mesh, const Group &base)
{
  MPI_Comm comm = mesh.communicator();
  Vec3 sum;
  int count = 0;
  for (const int node : base.members)
    if (node < mesh.n_owned()) {
      sum += mesh.points[node];
      ++count;
    }
  reduce_in_place(comm, sum.x.data(), 3, MPI_SUM);
  const Vec3 centre = (1 / global_sum(comm, count)) * sum;

  double farthest = 0, lowest_id = mesh.n_global_nodes();
  for (const Vec3 &point : mesh.points)
    farthest = std::max(farthest, norm(point - centre));
  farthest = global_max(comm, farthest);
  for (int node = 0; node < size_of(mesh.points); ++node)
    if (norm(mesh.points[node] - centre) > farthest * (1 - 1e-9))
      lowest_id = std::min<double>(lowest_id, mesh.nodes->id_of(node));
  const int id = static_cast<int>(global_min(comm, lowest_id));
  return mesh.nodes->map().MyGID(id) ? std::vector{mesh.nodes->index_of(id)} : std::vector<int>();
}

} // namespace

Fibres rule_based_fibres(const Mesh &mesh, const FibreParameters &parameters)
{
  const Group *inner = nullptr, *outer = nullptr, *base = nullptr, *apex = nullptr;
  collectively(mesh.communicator(), [&] {
    inner =
        find_surface(mesh, parameters, "Endocardium", parameters.endocardium, {"endocardium", "endo"}, true);
    outer = find_surface(mesh, parameters, "Epicardium", parameters.epicardium, {"epicardium", "epi"}, true);
    base = find_surface(mesh, parameters, "Base", parameters.base, {"base"}, true);
    apex = find_surface(mesh, parameters, "Apex", parameters.apex, {"apex"}, false);
    if (inner == outer || base == apex)
      throw parameters.origin.error(inner == outer ? "Epicardium" : "Apex", "names the same surface as ",
                                    inner == outer ? "Endocardium" : "Base", ". Name two different ones.");
  });

  const auto unit = [](int) { return 1.0; };
  Vector depth = solve_laplace(mesh, inner->members, outer->members, unit);
  const std::vector<Vec3> outward = nodal_gradients(mesh, depth);
  const std::vector<Vec3> upward =
      nodal_gradients(mesh, solve_laplace(mesh, apex != nullptr ? apex->members : find_apex(mesh, *base),
                                          base->members, unit));

  // A harmonic function is steeper where its flux tubes are narrow. With its slope as the coefficient, the
  // new solution rises evenly along each tube.
  if (parameters.depth == FibreParameters::Depth::equidistant)
    depth = solve_laplace(mesh, inner->members, outer->members, [&](int cell) {
      double slope = 1e-6;
      for (int a = 0; a < mesh.nodes_per_cell; ++a)
        slope += norm(outward[mesh.cell(cell)[a]]);
      return slope;
    });

  Fibres fibres;
  for (int node = 0; node < size_of(mesh.points); ++node) {
    const Vec3 radial = norm(outward[node]) > 0 ? normalized(outward[node]) : Vec3(0, 0, 1);
    const Vec3 longitudinal = perpendicular(radial, upward[node]);
    fibres.frames.push_back(
        parameters.frame(cross(longitudinal, radial), longitudinal, std::clamp(depth[node], 0.0, 1.0)));
  }
  return fibres;
}

} // namespace dualbeat
