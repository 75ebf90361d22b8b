#include <dualbeat/observers/electrode_parameters.h>

namespace dualbeat {
namespace {

void declare_disc(Section &section, ElectrodeParameters &electrode)
{
  section.track(electrode.origin);
  section.add("Radius", electrode.radius, "cm", {0, 100},
              "Of the disc over which an electrode averages the potential; 0 for a point.");
  section.add("Normal", electrode.normal, "", {}, "Of the plane in which it lies.");
}

} // namespace

void ElectrodeParameters::declare(Section &section)
{
  section.add("Position", position, "cm", {}, "Its coordinates. Required.");
  declare_disc(section, *this);
}

void ElectrodeParameters::check() const
{
  if (!position)
    throw origin.error(position_entry, "is missing. Set it.");
  if (norm(normal) == 0)
    throw origin.error("Normal", "is zero. Give a vector.");
}

std::vector<Vec3> ElectrodeParameters::contact_points() const
{
  if (radius == 0)
    return {*position};
  // Chebyshev's rule of three points in the square of the radius has equal weights.
  constexpr int on_ring = 10;
  const Vec3 first = perpendicular(normalized(normal), {1, 0, 0}), second = cross(normalized(normal), first);
  return generated(3 * on_ring, [&](int k) {
    const int ring = k / on_ring;
    const double distance = radius * std::sqrt(0.5 + (ring - 1) * std::sqrt(0.125)),
                 angle = 2 * pi * (k + ring / 2.0) / on_ring;
    return *position + distance * (std::cos(angle) * first + std::sin(angle) * second);
  });
}

void LeadParameters::declare(Section &section)
{
  section.track(origin);
  section.add_text("Positive", positive, "A list of electrodes. Required.");
  section.add_text("Negative", negative, "Likewise; empty for a unipolar lead.");
}

void GridParameters::declare(Section &section)
{
  middle.position_entry = "Center";
  section.add("Center", middle.position, "cm", {}, "Of the grid. Required.");
  section.add("Counts", counts, {1, 32}, "Of its rows, and of the electrodes in a row.");
  section.add("Spacing", spacing, "cm", Bounds::positive(), "Between the centres of two neighbours.");
  section.add("Direction", direction, "", {},
              "Of the rows, which is projected into the plane. If empty, about x.");
  declare_disc(section, middle);
}

void GridParameters::check() const
{
  middle.check();
  if (direction && !(norm(cross(*direction, middle.normal)) > 1e-6 * norm(*direction) * norm(middle.normal)))
    throw middle.origin.error("Direction", "has no part in the grid's plane. Give one across the Normal.");
  if (2 * middle.radius > spacing && counts[0] * counts[1] > 1)
    throw middle.origin.error("Radius", "makes the electrodes overlap. Keep it within half the Spacing.");
}

std::vector<ElectrodeParameters> GridParameters::electrodes() const
{
  const Vec3 normal = normalized(middle.normal),
             along = perpendicular(normal, direction.value_or(Vec3(1, 0, 0)));
  std::vector<ElectrodeParameters> all;
  for (int row = 0; row < counts[0]; ++row)
    for (int column = 0; column < counts[1]; ++column) {
      all.emplace_back(middle).name = name_at(row, column);
      *all.back().position += spacing * ((column - (counts[1] - 1) / 2.0) * along +
                                         (row - (counts[0] - 1) / 2.0) * cross(normal, along));
    }
  return all;
}

std::vector<LeadParameters> GridParameters::bipoles() const
{
  std::vector<LeadParameters> leads;
  for (int row = 0; row < counts[0]; ++row)
    for (int column = 0; column + 1 < counts[1]; ++column) {
      const std::string positive = name_at(row, column), negative = name_at(row, column + 1);
      leads.push_back({concat(positive, "-", negative), positive, negative, middle.origin});
    }
  return leads;
}

} // namespace dualbeat
