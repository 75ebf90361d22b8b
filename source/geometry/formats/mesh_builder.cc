#include <dualbeat/geometry/formats/mesh_builder.h>

#include <boost/container_hash/hash.hpp>

namespace dualbeat {
namespace {

constexpr std::size_t most_ignored = 100;

std::vector<int> sorted(const int *nodes, int n)
{
  std::vector<int> result(nodes, nodes + n);
  std::sort(result.begin(), result.end());
  return result;
}

} // namespace

Error unsupported_element(const std::string &place, const std::string &type)
{
  return input_error(place, ": elements of type ", type,
                     " are not supported. Use only tetrahedra or only "
                     "hexahedra, of first or second order.");
}

void MeshBuilder::add_node(long long number, const Vec3 &point, const Place &place)
{
  if (!node_index.try_emplace(number, n_nodes()).second)
    throw input_error(place(), ": node ", number, " is defined twice. Give each node its own number.");
  if (!(norm(point) < 1e15))
    throw input_error(place(), ": node ", number, " lies at ", point, ". Give finite coordinates.");
  mesh.points.push_back(parameters.centimetres_per_unit() * point);
}

int MeshBuilder::group_index(int dimension, int number)
{
  const auto [entry, is_new] = group_indices.try_emplace({dimension, number}, size_of(mesh.groups));
  if (is_new)
    mesh.groups.push_back({dimension, number, "", {}});
  return entry->second;
}

void MeshBuilder::name_group(int dimension, int number, const std::string &name)
{
  mesh.groups[group_index(dimension, number)].name = name;
}

void MeshBuilder::add_element(long long number, ElementKind kind, const std::vector<long long> &nodes,
                              const std::vector<int> &tags, const Place &place)
{
  ++elements_added;
  std::array<int, 8> corners{-1, -1, -1, -1};
  for (int a = 0; a < kind.corners; ++a) {
    const auto found = node_index.find(nodes[a]);
    if (found == node_index.end())
      throw input_error(place(), ": element ", number, " uses node ", nodes[a],
                        ", which is not defined. Check that the files belong together.");
    corners[kind.corners == 8 ? vtk_hexahedron_order[a] : a] = found->second;
  }
  if (kind.dimension < 3) {
    for (const int tag : tags)
      mesh.facets.push_back(
          {group_index(kind.dimension, tag), {corners[0], corners[1], corners[2], corners[3]}});
    return;
  }

  if (!mesh.cell_nodes.empty() && mesh.nodes_per_cell != kind.corners)
    throw input_error(place(), ": element ", number,
                      " mixes tetrahedra and hexahedra in one mesh, which is not "
                      "supported. Use cells of one type.");
  mesh.nodes_per_cell = kind.corners;
  has_higher_order |= kind.nodes > kind.corners;

  // gmsh 2.2 lists a cell once for each of its physical groups.
  const std::vector<int> key = sorted(corners.data(), kind.corners);
  const std::size_t hash = boost::hash_range(key.begin(), key.end());
  int cell = n_cells();
  for (auto [known, end] = cells_by_hash.equal_range(hash); known != end; ++known)
    if (sorted(mesh.cell(known->second), kind.corners) == key)
      cell = known->second;
  if (cell == n_cells()) {
    cells_by_hash.emplace(hash, cell);
    mesh.cell_nodes.insert(mesh.cell_nodes.end(), corners.begin(), corners.begin() + kind.corners);
    cell_numbers.push_back(number);
    cell_elements.push_back(elements_added - 1);
  }
  for (const int tag : tags)
    mesh.groups[group_index(3, tag)].members.push_back(cell);
}

void MeshBuilder::ignore(const std::string &what)
{
  if (ignored.size() < most_ignored && !contains(ignored, what))
    ignored.push_back(what);
}

int MeshBuilder::index_of(long long number) const
{
  const auto found = node_index.find(number);
  return found == node_index.end() ? -1 : found->second;
}

Vec3 MeshBuilder::point(long long number) const
{
  const int node = index_of(number);
  return node < 0 ? Vec3() : mesh.points[node];
}

void MeshBuilder::set_fibres(const std::vector<Vec3> &fibres, const std::vector<Vec3> &sheets, bool on_cells,
                             const std::string &source)
{
  given_fibres = fibres;
  given_sheets = sheets;
  fibre_source = source;
  mesh.fibres.on_cells = on_cells;
}

std::vector<int> MeshBuilder::kept_cells(Notes &notes) const
{
  if (parameters.kept_tags.empty())
    return index_range(n_cells());
  std::vector<int> cells;
  for (const std::string &label : mesh.split_labels(parameters.kept_tags, true)) {
    const std::vector<const Group *> groups = mesh.find_groups(label, true);
    if (groups.empty() || groups[0]->members.empty())
      throw parameters.origin.error("Keep tags", "the mesh has no cell tag ", in_quotes(label), ". ",
                                    suggest_name(label, mesh.group_labels(true)));
    cells.insert(cells.end(), groups[0]->members.begin(), groups[0]->members.end());
  }
  sort_unique(cells);
  notes.push_back(concat("Of the mesh's ", n_cells(), " cells, the ", cells.size(), " with the tags ",
                         parameters.kept_tags, " are kept."));
  return cells;
}

/// Only `cells` need a direction.
void MeshBuilder::make_frames(const std::vector<int> &cells)
{
  const std::vector<Vec3> fibres = std::move(given_fibres), sheets = std::move(given_sheets);
  const bool on_cells = mesh.fibres.on_cells;
  std::vector<bool> used(fibres.size());
  for (const int c : cells)
    for (int a = 0; a < mesh.nodes_per_cell; ++a)
      used[on_cells ? c : mesh.cell(c)[a]] = true;
  mesh.fibres = {std::vector<Frame>(fibres.size()), on_cells,
                 std::any_of(sheets.begin(), sheets.end(), [](const Vec3 &s) { return norm(s) > 0; })};
  for (int i = 0; i < size_of(fibres); ++i) {
    if (!used[i])
      continue;
    if (!std::isnormal(norm(fibres[i])) || (!sheets.empty() && !std::isfinite(norm(sheets[i]))))
      throw input_error(fibre_source, ": fibre ", i + 1, " is ", fibres[i],
                        ", or its sheet is not finite. Give every ", on_cells ? "cell" : "node",
                        " a direction, or leave a bath out by Geometry/File/Keep tags.");
    const Vec3 fibre = normalized(fibres[i]);
    mesh.fibres.frames[i] = {fibre, perpendicular(fibre, sheets.empty() ? Vec3() : sheets[i])};
  }
}

void MeshBuilder::keep_only(const std::vector<int> &cells, Notes &notes)
{
  std::vector<int> used;
  for (const int c : cells)
    used.insert(used.end(), mesh.cell(c), mesh.cell(c) + mesh.nodes_per_cell);
  sort_unique(used);
  if (size_of(used) == n_nodes() && size_of(cells) == n_cells())
    return;
  if (!has_higher_order && size_of(cells) == n_cells())
    notes.push_back(concat("Nodes that no cell uses are left out: ", n_nodes() - size_of(used), "."));
  const std::vector<int> new_node = inverse_indices(used, n_nodes());
  std::vector<Facet> facets;
  for (Facet facet : mesh.facets) {
    bool on_cells = true;
    for (int &node : facet.nodes)
      if (node >= 0) {
        node = new_node[node];
        on_cells &= node >= 0;
      }
    if (on_cells)
      facets.push_back(facet);
  }
  mesh = {mesh.extract(cells, used), std::move(facets)};
  cell_numbers = pick(cell_numbers, cells);
}

void MeshBuilder::check_extent() const
{
  const double extent = mesh.extent();
  if (extent < parameters.smallest_extent || extent > parameters.largest_extent)
    throw parameters.origin.error(
        "Length unit", "read in ", parameters.unit_name(), ", ", parameters.name.string(), " is ", extent,
        " cm across, which suggests the wrong unit. Set the file's unit, or change Geometry/File/",
        extent < parameters.smallest_extent ? "Smallest" : "Largest", " extent if the size is meant.");
}

void MeshBuilder::orient_cells()
{
  const int corners = mesh.nodes_per_cell;
  for (int c = 0; c < n_cells(); ++c) {
    int *nodes = &mesh.cell_nodes[static_cast<std::size_t>(c) * corners];
    double diameter = 0;
    for (int a = 1; a < corners; ++a)
      diameter = std::max(diameter, norm(mesh.points[nodes[a]] - mesh.points[nodes[0]]));
    if (corner_determinant(mesh, c, 0) < 0)
      for (int a = 0; a < (corners == 8 ? 8 : 2); a += 2)
        std::swap(nodes[a], nodes[a + 1]);
    for (int a = 0; a < corners; ++a)
      if (!(corner_determinant(mesh, c, a) > 1e-10 * std::pow(diameter, 3)))
        throw error("element ", cell_numbers[c], " at ", mesh.centre(c),
                    " cm is degenerate: flat, or turned inside out at a corner. Repair the mesh there.");
  }
}

void MeshBuilder::check_connected() const
{
  const std::vector<std::vector<int>> pieces = mesh.pieces();
  if (pieces.size() > 1 && !parameters.allows_pieces)
    throw error("the mesh has ", pieces.size(), " disconnected pieces. The smallest has ",
                pieces.back().size(), " cells, among them element ", cell_numbers[pieces.back()[0]], " at ",
                mesh.centre(pieces.back()[0]),
                " cm. Merge coincident nodes, or choose one piece by Geometry/File/Keep tags.");
}

FileMesh MeshBuilder::finish(Notes &notes)
{
  if (n_cells() == 0)
    throw error(
        "there are no tetrahedra or hexahedra. Export the volume mesh; in gmsh, put the volume into a "
        "physical group.");
  if (has_higher_order)
    notes.emplace_back("The mesh has second-order cells; only their corners are used.");
  if (!ignored.empty())
    notes.push_back(warning(
        parameters.name.string(), ": ignoring ", join(ignored, ", "),
        ". A VTK file's arrays can be named in Geometry/File/Fibre array, Sheet array and Tag array."));
  const std::vector<int> cells = kept_cells(notes);
  if (!given_fibres.empty())
    make_frames(cells);
  keep_only(cells, notes);
  check_extent();
  orient_cells();
  check_connected();
  return std::move(mesh);
}

} // namespace dualbeat
