#include <dualbeat/tissue/resolution.h>

#include <iomanip>

namespace dualbeat {
namespace {

/// Beyond this many front widths in a cell, the lumped mass slows a wave markedly.
constexpr double tolerated_widths = 4.5;
constexpr double tolerated_share = 0.25;

/// The spacing of the uniform grid that has the same stiffness along `direction`.
double spacing_along(const Mesh &mesh, int cell, const Vec3 &direction)
{
  const CornerGeometry corner(mesh, cell, 0);
  double squares = 0, sum = 0;
  for (const Vec3 &gradient : corner.gradients) {
    squares += std::pow(dot(gradient, direction), 2);
    sum += dot(gradient, direction);
  }
  return 1 / std::sqrt(mesh.nodes_per_cell == 8 ? squares : (squares + sum * sum) / 2);
}

} // namespace

std::optional<std::string> resolution_warning(const Tissue &tissue)
{
  const Mesh &mesh = tissue.mesh;
  const double time_per_capacitance =
      find_ionic_model(tissue.parameters.ionic_model).front_time / tissue.parameters.capacitance_per_volume();
  for (const int d : {1, 0}) {
    double sums[4] = {}; // cells, those too coarse, and their spacings and limits
    for (int c = 0; c < mesh.n_cells(); ++c) {
      const Frame &frame = mesh.fibres.frames[mesh.fibres.on_cells ? c : mesh.cell(c)[0]];
      const double limit =
          tolerated_widths * std::sqrt(tissue.effective_conductivity(c)[d] * time_per_capacitance);
      const double spacing = spacing_along(mesh, c, d == 0 ? frame.fibre : frame.sheet);
      sums[0] += 1;
      if (limit > 0 && spacing > limit) {
        sums[1] += 1;
        sums[2] += spacing;
        sums[3] += limit;
      }
    }
    reduce_in_place(mesh.communicator(), sums, 4, MPI_SUM);
    if (sums[1] > tolerated_share * sums[0])
      return concat(std::setprecision(3), "Warning: the mesh is too coarse for the wavefront. ",
                    std::lround(100 * sums[1] / sums[0]), "% of the cells measure about ", sums[2] / sums[1],
                    " cm ", d == 0 ? "along" : "across", " the fibres; above ", sums[3] / sums[1],
                    " cm the lumped mass slows the wave, and may block it. Refine the mesh.");
  }
  return std::nullopt;
}

} // namespace dualbeat
