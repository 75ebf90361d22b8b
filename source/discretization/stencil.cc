#include <dualbeat/discretization/stencil.h>

namespace dualbeat {
namespace {

Vec3 combine(const Stencil::Edges &vectors, const Vec3 &amounts)
{
  return amounts[0] * vectors[0] + amounts[1] * vectors[1] + amounts[2] * vectors[2];
}

} // namespace

Stencil::Edges dual_basis(const Stencil::Edges &edges)
{
  const double inverse = 1 / dot(edges[0], cross(edges[1], edges[2]));
  return {inverse * cross(edges[1], edges[2]), inverse * cross(edges[2], edges[0]),
          inverse * cross(edges[0], edges[1])};
}

const Stencil &Stencil::of(int corners)
{
  static const Stencil tetrahedron(4), hexahedron(8);
  return corners == 4 ? tetrahedron : hexahedron;
}

Stencil::Stencil(int n_corners)
{
  for (int a = 0; a < 8; ++a)
    if (n_corners == 8 || (a & (a - 1)) == 0)
      corners.emplace_back(a & 1, a >> 1 & 1, a >> 2);
  for (int b = 0; b < n_corners; ++b)
    for (int a = 0; a < b; ++a) {
      const Vec3 step = corners[b] - corners[a];
      const auto link = static_cast<int>(
          std::find_if(steps.begin(), steps.end(), [&](const Vec3 &known) { return known.x == step.x; }) -
          steps.begin());
      if (link == size()) {
        steps.push_back(step);
        multiplicities.push_back(0);
      }
      ++multiplicities[link];
      pairs.push_back({a, b, link});
    }
}

std::array<Vec3, Stencil::most_links> Stencil::links(const Edges &edges) const
{
  std::array<Vec3, most_links> result;
  for (int j = 0; j < size(); ++j)
    result[j] = combine(edges, steps[j]);
  return result;
}

Stencil::Rates Stencil::nodal_rates(const Edges &edges, const Vec3 &diffusivity) const
{
  const Edges dual = dual_basis(edges);
  const auto product = [&](const Vec3 &g, const Vec3 &h) {
    return diffusivity[0] * g[0] * h[0] + diffusivity[1] * g[1] * h[1] + diffusivity[2] * g[2] * h[2];
  };
  Rates rates{};
  if (size_of(corners) == 4) {
    const auto gradient = [&](int a) { return a > 0 ? dual[a - 1] : combine(dual, {-1, -1, -1}); };
    for (const Pair &pair : pairs)
      rates[pair.link] = -product(gradient(pair.a), gradient(pair.b));
    return rates;
  }
  // Central differences: an edge has a pure derivative, and a face's two diagonals share a mixed one.
  for (int j = 0; j < size(); ++j)
    for (int d = 0; d < 3; ++d) {
      const int next = (d + 1) % 3;
      if (const Vec3 &step = steps[j]; step[d] != 0 && step[(d + 2) % 3] == 0)
        rates[j] = step[next] == 0 ? product(dual[d], dual[d])
                                   : step[d] * step[next] * product(dual[d], dual[next]) / 2;
    }
  return rates;
}

Square<8> Stencil::matrix(const Rates &rates) const
{
  Square<8> result{};
  for (const auto &[a, b, link] : pairs) {
    const double rate = rates[link] / multiplicities[link];
    result[a][b] = result[b][a] = -rate;
    result[a][a] += rate;
    result[b][b] += rate;
  }
  return result;
}

bool Stencil::is_semidefinite(const Rates &rates) const
{
  if (*std::min_element(rates.begin(), rates.end()) >= 0)
    return true;
  Square<8> grounded = matrix(rates);
  return factorize(grounded, size_of(corners) - 1);
}

} // namespace dualbeat
