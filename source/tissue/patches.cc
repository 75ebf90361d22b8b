#include <dualbeat/tissue/patches.h>

#include <dualbeat/base/hashing.h>

#include <iomanip>

namespace dualbeat {
namespace {

/// In correlation lengths. On a lattice this fine, the field's statistics vary by under 1% from place to
/// place.
constexpr double noise_spacing = 0.6;

/// Returns a field of variance 1 and correlation exp(-r²), which is white noise on a lattice under a
/// Gaussian.
double smooth_noise(const Vec3 &point, std::uint64_t key)
{
  constexpr int reach = 2, width = 2 * reach + 1;
  std::array<std::array<double, width>, 3> weights{};
  std::array<std::int64_t, 3> first{};
  double variance = 1;
  for (int d = 0; d < 3; ++d) {
    first[d] = std::llround(point[d] / noise_spacing) - reach;
    double squares = 0;
    for (int k = 0; k < width; ++k) {
      weights[d][k] = std::exp(-2 * std::pow(point[d] - noise_spacing * double(first[d] + k), 2));
      squares += weights[d][k] * weights[d][k];
    }
    variance *= squares;
  }
  double sum = 0;
  for (int i = 0; i < width; ++i)
    for (int j = 0; j < width; ++j) {
      const std::uint64_t row = mixed(mixed(key + first[0] + i) + first[1] + j);
      for (int k = 0; k < width; ++k) {
        // The difference of two uniform numbers is nearer to a normal one, and has the variance 1 / 6.
        const std::uint64_t bits = mixed(row + first[2] + k);
        sum += weights[0][i] * weights[1][j] * weights[2][k] *
               (double(bits >> 32U) - double(bits & 0xffffffffU));
      }
    }
  return std::ldexp(sum, -32) * std::sqrt(6 / variance);
}

/// Returns the weights by which samples of that field along a line, `noise_spacing` apart, make one of
/// variance 1 that is stretched along the line. Unlike a change of coordinates, that can follow curved
/// fibres.
std::vector<double> stretching_weights(double elongation)
{
  const double spread = std::sqrt(elongation * elongation - 1) / 2 / noise_spacing;
  const int reach = static_cast<int>(std::ceil(2.5 * spread));
  const std::vector<double> weights = generated(2 * reach + 1, [&](int k) {
    return k == reach ? 1 : std::exp(-std::pow((k - reach) / spread, 2) / 2);
  });
  double variance = 0;
  for (int i = 0; i < size_of(weights); ++i)
    for (int j = 0; j < size_of(weights); ++j)
      variance += weights[i] * weights[j] * std::exp(-std::pow(noise_spacing * (i - j), 2));
  return transformed(weights, [&](double weight) { return weight / std::sqrt(variance); });
}

} // namespace

void Patches::declare(Section &section)
{
  section.add("Density", density, "", {0, 1},
              "Below 1, the region holds only this share of its shape, in random patches. With Type = scar, "
              "that is fibrosis.");
  section.add("Correlation length", correlation_length, "cm", {1e-5, 1e3},
              "Of the patches, across their direction. It is about their width.");
  section.add("Elongation", elongation, "", {1, 30}, "Of the patches: their length over their width.");
  section.add("Direction", direction, "", {}, "Of the patches. If empty, they follow the fibres.");
  section.add("Seed", seed, Bounds::at_least(0),
              "Of the patches. Regions with the same seed share their random field.");
}

void Patches::check(const Origin &origin) const
{
  for (const auto &[entry, is_changed] :
       {std::pair("Correlation length", correlation_length != Patches().correlation_length),
        {"Elongation", elongation != 1}})
    if (is_changed && !origin.is_set("Density"))
      throw origin.error(entry, "has no effect, since Density is 1 by default. Set Density.");
  if (direction && norm(*direction) == 0)
    throw origin.error("Direction", "is zero. Give a vector, or leave it empty for the fibres.");
}

std::vector<int> Patches::among(std::vector<int> cells, const Mesh &mesh, const Origin &origin,
                                Notes &notes) const
{
  if (density == 1)
    return cells;
  const std::vector<double> weights = stretching_weights(elongation);
  const double count = size_of(cells);
  double edges = 0;
  cells = filtered(std::move(cells), [&](int c) {
    const Vec3 along = direction ? normalized(*direction) : mesh.mean_frame(c).fibre,
               centre = 1 / correlation_length * mesh.centre(c);
    for (const auto &[a, b] : mesh.shape(c).edges) {
      const Vec3 edge = mesh.points[mesh.cell(c)[a]] - mesh.points[mesh.cell(c)[b]];
      edges += norm(edge - (1 - 1 / elongation) * dot(edge, along) * along) / size_of(mesh.shape(c).edges);
    }
    double field = 0;
    for (int k = 0, reach = size_of(weights) / 2; k < size_of(weights); ++k)
      field += weights[k] * smooth_noise(centre + noise_spacing * (k - reach) * along, mixed(seed));
    return std::erfc(-field / std::sqrt(2.0)) / 2 < density;
  });
  const auto [all, held, sizes] =
      reduced<3>(mesh.communicator(), {count, double(cells.size()), edges}, MPI_SUM);
  notes.push_back(concat(std::setprecision(3), "The patches of ", origin.section, " hold ", 100 * held / all,
                         "% of the cells of its shape."));
  if (held == 0 && density > 0)
    throw CollectiveError(origin.error(
        "Density", "no patch holds a cell's centre. Raise it, or shorten the Correlation length."));
  if (sizes / all > correlation_length && density > 0)
    notes.push_back(warning(
        origin.about("Correlation length", std::setprecision(2), "is below the cells' size of ", sizes / all,
                     " cm, so the mesh shapes the patches. Refine it, or lengthen this.")));
  return cells;
}

} // namespace dualbeat
