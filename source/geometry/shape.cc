#include <dualbeat/geometry/shape.h>

#include <dualbeat/geometry/border.h>
#include <dualbeat/geometry/boundary.h>

namespace dualbeat {
namespace {

constexpr double tolerance = 1e-9; // cm: a node on the boundary belongs to the shape despite rounding

/// muparser would take a < x < b as a comparison of true or false with b.
bool has_chained_comparison(const std::string &formula)
{
  std::vector<int> comparisons{0}; // at each depth of parentheses
  for (const char c : formula)
    if (c == '(')
      comparisons.push_back(0);
    else if (c == ')' && comparisons.size() > 1)
      comparisons.pop_back();
    else if (contains(std::string_view("&|?:,"), c))
      comparisons.back() = 0;
    else if ((c == '<' || c == '>') && ++comparisons.back() > 1)
      return true;
  return false;
}

} // namespace

void Shape::declare(Section &section, std::vector<std::string> further_kinds)
{
  section.track(origin);
  further_kinds.insert(further_kinds.begin(),
                       {"ball", "box", "surface", "tag", "layer", "formula", "border", "all"});
  section.add_choice("Shape", kind, further_kinds, "Each shape reads only its own entries below.");
  section.add("Center", centre, "cm", {}, "Of the ball.");
  section.add("Radius", radius, "cm", Bounds::positive(), "Of the ball.");
  section.add("Lower corner", lower_corner, "cm", {}, "Of the box.");
  section.add("Upper corner", upper_corner, "cm", {}, "Of the box.");
  section.add_text(
      "Surface", surface,
      "A list of tagged surfaces, by name or number. A slab and an ellipsoid have endocardium, epicardium, "
      "apex, base, left and right.");
  section.add_text("Tag", tag, "A list of the mesh file's groups of cells, by name or number.");
  section.add("Depth range", depths, "", {0, 1},
              "Of the layer, from 0 at an endocardium to 1 at the epicardium or amid the septum.");
  section.add("Height range", heights, "", {0, 1}, "Of the layer, from 0 at the apex to 1 at the base.");
  section.add_text("Formula", formula,
                   "A condition on x, y and z in cm, and on transmural and apicobasal from 0 to 1, such as "
                   "x^2 + y^2 < 1 && z > 0.");
  section.add_text("Around", around,
                   "A list of the regions that the border lies around. A region may name only earlier ones.");
  section.add("Width", width, "cm", Bounds::positive(), "Of the border, along straight lines.");
}

void Shape::compile_formula()
{
  if (formula.empty())
    throw origin.error("Formula", "is missing. Set it to a condition such as x^2 + y^2 < 1.");
  try {
    condition.emplace(formula, split("x, y, z, transmural, apicobasal", ','));
  } catch (const Error &error) {
    throw origin.error("Formula", error.what());
  }
  if (has_chained_comparison(formula))
    throw origin.error("Formula", "has two comparisons in a row. Write a < x < b as a < x && x < b.");
  for (const double x : {0.137, -0.731, 3.19})
    if (const double value = formula_at({x, 1.3 * x, 0.7 * x}, {0, 0.37, 0.61}); value != 0 && value != 1)
      throw origin.error(
          "Formula",
          "gives a number, and not true or false. Compare it with something, as in x^2 + y^2 < 1.");
}

double Shape::formula_at(const Vec3 &point, const Vec3 &place) const
{
  return (*condition)(
      {point[0], point[1], point[2], std::clamp(place[2], 0.0, 1.0), std::clamp(place[1], 0.0, 1.0)});
}

bool Shape::needs_coordinates() const
{
  return kind == "layer" ||
         (kind == "formula" && (condition->uses("transmural") || condition->uses("apicobasal")));
}

bool Shape::is_pointwise() const
{
  return kind == "ball" || kind == "box" || kind == "all" || (kind == "formula" && !needs_coordinates());
}

void Shape::prepare()
{
  const std::pair<const char *, const char *> readers[] = {
      {"Center", "ball"},     {"Radius", "ball"},   {"Lower corner", "box"},  {"Upper corner", "box"},
      {"Surface", "surface"}, {"Tag", "tag"},       {"Depth range", "layer"}, {"Height range", "layer"},
      {"Formula", "formula"}, {"Around", "border"}, {"Width", "border"}};
  for (const auto &[entry, reader] : readers)
    if (!origin.is_set("Shape") && origin.is_set(entry) && kind != reader)
      throw origin.error(entry, "has no effect, since Shape is ", kind, " by default. Set Shape to ", reader,
                         ".");
  if (kind == "formula")
    compile_formula();
  if (kind == "border" && around.empty())
    throw origin.error("Around", "is missing. Name the region that the border lies around.");
  if (kind == "layer" && depths[1] <= depths[0])
    throw origin.error("Depth range", "does not rise. Give the smaller depth first.");
  if (kind == "layer" && heights[1] <= heights[0])
    throw origin.error("Height range", "does not rise. Give the smaller height first.");
  if (kind != "box")
    return;
  for (int d = 0; d < 3; ++d)
    if (upper_corner[d] < lower_corner[d])
      throw origin.error("Upper corner", "lies below the Lower corner ", lower_corner,
                         ". Swap the coordinates.");
}

bool Shape::holds(const Vec3 &point) const
{
  if (kind == "ball")
    return norm(point - centre) <= radius + tolerance;
  if (kind != "box")
    return kind == "all" || formula_at(point) == 1;
  for (int d = 0; d < 3; ++d)
    if (point[d] < lower_corner[d] - tolerance || point[d] > upper_corner[d] + tolerance)
      return false;
  return true;
}

double Shape::share_of(const Vec3 &middle, const std::array<Vec3, 3> &sides) const
{
  // The share behind a plane at this distance from the middle.
  const auto behind = [&](const Vec3 &normal, double distance) {
    const double depth = norm({dot(sides[0], normal), dot(sides[1], normal), dot(sides[2], normal)});
    return depth > tolerance ? std::clamp(0.5 + distance / depth, 0.0, 1.0) : distance < -tolerance ? 0 : 1;
  };
  if (kind == "ball") {
    const double distance = norm(middle - centre);
    return behind(distance > 0 ? normalized(middle - centre) : Vec3(1, 0, 0), radius - distance);
  }
  if (kind != "box")
    return holds(middle) ? 1 : 0;
  double share = 1;
  for (int d = 0; d < 3; ++d) {
    Vec3 axis;
    axis[d] = 1;
    share *= behind(axis, upper_corner[d] - middle[d]) + behind(axis, middle[d] - lower_corner[d]) - 1;
  }
  return share;
}

bool Shape::overlaps(const Vec3 &low, const Vec3 &high) const
{
  if (kind != "ball" && kind != "box") // A formula can only be tried at some points.
    return any_of(shape_of(CellKind::hexahedron).corners,
                  [&](const Vec3 &corner) {
                    return holds(low + Vec3(corner[0] * (high[0] - low[0]), corner[1] * (high[1] - low[1]),
                                            corner[2] * (high[2] - low[2])));
                  }) ||
           holds(0.5 * (low + high));
  Vec3 nearest;
  for (int d = 0; d < 3; ++d) {
    nearest[d] = std::clamp(centre[d], low[d], high[d]);
    const double least =
        high[d] - low[d] > tolerance ? tolerance : -tolerance; // a flat cell may lie in a face
    if (kind == "box" && std::min(high[d], upper_corner[d]) - std::max(low[d], lower_corner[d]) < least)
      return false;
  }
  return kind == "box" || norm(nearest - centre) < radius - tolerance;
}

std::vector<std::string> Shape::labels(const MeshData &mesh) const
{
  std::vector<std::string> items = mesh.split_labels(kind == "tag" ? tag : surface, kind == "tag");
  for (std::string &label : items)
    if (kind != "tag" && mesh.find_groups(label, false).empty())
      for (const std::string brief : {"endo", "epi"})
        if (same_name(label, brief + "cardium") && !mesh.find_groups(brief, false).empty())
          label = brief;
  return items;
}

void Shape::report_ambiguity(const Mesh &mesh, Notes &notes) const
{
  if (kind == "tag" || kind == "surface")
    for (const std::string &label : labels(mesh))
      if (const std::vector<const Group *> found = mesh.find_groups(label, kind == "tag"); found.size() > 1)
        notes.push_back(
            warning(origin.about(kind == "tag" ? "Tag" : "Surface", describe_ambiguity(label, found))));
}

std::vector<int> Shape::local_members(const MeshData &mesh) const
{
  const bool of_cells = kind == "tag";
  return distinct(concatenated(labels(mesh), [&](const std::string &label) {
    return mesh.require_group(label, of_cells, origin, of_cells ? "Tag" : "Surface").members;
  }));
}

std::vector<int> Shape::group_members(const Mesh &mesh) const
{
  std::vector<int> members;
  collectively(mesh.communicator(), [&] { members = local_members(mesh); });
  return members;
}

std::vector<double> Shape::marks(const Mesh &mesh) const
{
  std::vector<double> marked(mesh.points.size());
  for (const int member : kind == "surface" ? group_members(mesh) : cells(mesh))
    for (const int node : kind == "surface" ? CellNodes(&member, 1) : mesh.cell(member))
      marked[node] = 1;
  mesh.nodes->sum(marked.data());
  return marked;
}

std::vector<double> Shape::areas(const Mesh &mesh) const
{
  const std::vector<double> marked = marks(mesh);
  std::vector<double> shares(mesh.points.size());
  for (int c = 0; c < mesh.n_cells(); ++c)
    for (int f = 0; f < size_of(mesh.shape(c).faces); ++f) {
      const Face face = mesh.nodes_of(c, mesh.shape(c).faces[f]);
      const int n = corners_of(face);
      if (!mesh.is_outer(c, f) ||
          !std::all_of(face.begin(), face.begin() + n, [&](int node) { return marked[node] > 0; }))
        continue;
      const double size =
          n == 1 ? 1 : norm(n == 2 ? mesh.points[face[1]] - mesh.points[face[0]] : area_vector(mesh, face));
      for (int a = 0; a < n; ++a)
        shares[face[a]] += mesh.thin.factor(mesh.shape(c).dimension) * size / n;
    }
  mesh.nodes->add_ghosts_to_owners(shares.data());
  shares.resize(mesh.n_owned());
  return shares;
}

void Shape::require_any(const Mesh &mesh, const std::vector<int> &found, const std::string &complaint) const
{
  if (on_any_rank(mesh.communicator(), !found.empty()))
    return;
  const auto [low, high] = bounding_box(mesh);
  const char *entry = kind == "ball"      ? "Center"
                      : kind == "box"     ? "Lower corner"
                      : kind == "layer"   ? "Depth range"
                      : kind == "formula" ? "Formula"
                      : kind == "border"  ? "Width"
                                          : "Shape";
  throw CollectiveError(origin.error(entry, "the ", kind, " ", complaint, ". The mesh spans ", low, " to ",
                                     high, " cm; ",
                                     kind == "formula"  ? "change"
                                     : kind == "border" ? "widen"
                                                        : "move or enlarge",
                                     " the ", kind, "."));
}

std::vector<int> Shape::owned_nodes(const Mesh &mesh) const
{
  const bool tagged = !is_pointwise();
  const std::vector<double> marked = tagged ? marks(mesh) : std::vector<double>();
  std::vector<int> nodes = indices_where(
      mesh.n_owned(), [&](int node) { return tagged ? marked[node] != 0 : holds(mesh.points[node]); });
  require_any(mesh, nodes, "touches no node");
  return nodes;
}

bool Shape::holds_cell(const Mesh &mesh, int cell) const
{
  if (is_pointwise())
    return holds(mesh.centre(cell));
  const CellNodes nodes = mesh.cell(cell);
  Vec3 place;         // as GridMap's coordinates
  if (coordinates_at) // its corners lie on the curved wall, but its centre does not
    place =
        0.5 * (coordinates_at(mesh.points[nodes[0]]) + coordinates_at(mesh.points[nodes[nodes.size() - 1]]));
  else
    for (const int node : nodes)
      place += (1.0 / nodes.size()) * Vec3(0, mesh.heights[node], mesh.depths[node]);
  if (kind == "formula")
    return formula_at(mesh.centre(cell), place) == 1;
  const auto is_within = [](double x, const std::array<double, 2> &range) {
    return x >= range[0] - tolerance && x <= range[1] + tolerance;
  };
  return is_within(place[2], depths) && is_within(place[1], heights);
}

std::vector<int> Shape::cells_among(const MeshData &mesh) const
{
  if (kind == "tag")
    return local_members(mesh);
  return indices_where(mesh.n_cells(), [&](int c) { return holds(mesh.centre(c)); });
}

std::vector<int> Shape::cells(const Mesh &mesh) const
{
  const std::vector<double> marked = kind == "surface" ? marks(mesh) : std::vector<double>();
  const auto touches = [&](int c) {
    return any_of(mesh.cell(c), [&](int node) { return marked[node] > 0; });
  };
  std::vector<int> found;
  if (kind == "tag")
    found = group_members(mesh);
  else if (kind == "border")
    found = cells_around(mesh, concatenated(inner, [&](const Shape *shape) { return shape->cells(mesh); }),
                         width);
  else
    for (const SubstructureCells &substructure : mesh.substructures)
      for (int c = substructure.first_cell; c < substructure.end_cell; ++c)
        if (kind == "checkerboard" ? substructure.odd : kind == "surface" ? touches(c) : holds_cell(mesh, c))
          found.push_back(c);
  require_any(mesh, found, "holds no cell's centre");
  return found;
}

std::pair<Vec3, Vec3> bounding_box(const Mesh &mesh)
{
  Vec3 low = HUGE_VAL * Vec3(1, 1, 1), high = -1 * low;
  for (const Vec3 &point : mesh.points)
    for (int d = 0; d < 3; ++d) {
      low[d] = std::min(low[d], point[d]);
      high[d] = std::max(high[d], point[d]);
    }
  reduce_in_place(mesh.communicator(), low.x.data(), 3, MPI_MIN);
  reduce_in_place(mesh.communicator(), high.x.data(), 3, MPI_MAX);
  return {low, high};
}

} // namespace dualbeat
