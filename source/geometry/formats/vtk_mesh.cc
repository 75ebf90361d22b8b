// From VTK's pieces and arrays to cells, tags and fibres.

#include <dualbeat/geometry/formats/mesh_builder.h>
#include <dualbeat/geometry/formats/vtk_piece.h>

namespace dualbeat {
namespace {

constexpr int vtk_pixel = 8, vtk_voxel = 11;
/// Lagrange and Bézier cells may have any number of further nodes.
constexpr int first_type_of_any_order = 68;
const std::map<int, ElementKind> vtk_kinds{
    {1, {0, 1, 1}},   {3, {1, 2, 2}},   {21, {1, 2, 3}},  {5, {2, 3, 3}},         {22, {2, 3, 6}},
    {9, {2, 4, 4}},   {23, {2, 4, 8}},  {28, {2, 4, 9}},  {vtk_pixel, {2, 4, 4}}, {10, {3, 4, 4}},
    {24, {3, 4, 10}}, {12, {3, 8, 8}},  {25, {3, 8, 20}}, {29, {3, 8, 27}},       {vtk_voxel, {3, 8, 8}},
    {68, {1, 2, 2}},  {69, {2, 3, 3}},  {70, {2, 4, 4}},  {71, {3, 4, 4}},        {72, {3, 8, 8}},
    {75, {1, 2, 2}},  {76, {2, 3, 3}},  {77, {2, 4, 4}},  {78, {3, 4, 4}},        {79, {3, 8, 8}},
    {13, {3, 6, 6}},  {26, {3, 6, 15}}, {32, {3, 6, 18}}, {73, {3, 6, 6}},        {80, {3, 6, 6}},
    {14, {3, 5, 5}},  {27, {3, 5, 13}}, {74, {3, 5, 5}},  {81, {3, 5, 5}}};

using Names = std::vector<std::string>;
const Names fibre_names{"fibre", "fibres", "fiber", "fibers", "f0", "fiber_direction", "fibre_direction"};
const Names sheet_names{"sheet", "sheets", "s0", "sheet_direction"};
const Names tag_names{"tag",        "tags",      "elemtag",       "region",       "material",
                      "materialid", "cell_tags", "cellentityids", "gmsh:physical"};

class VtkMeshReader {
public:
  VtkMeshReader(const Path &file, MeshBuilder &builder)
      : name(file.string()), builder(builder), parameters(builder.parameters),
        pieces(read_vtk_pieces(file, builder.size_limit()))
  {
    const auto is_empty = [](const VtkPiece &piece) { return piece.points.empty(); };
    if (!std::all_of(pieces.begin(), pieces.end(), is_empty)) // those may lack the arrays
      pieces.erase(std::remove_if(pieces.begin(), pieces.end(), is_empty), pieces.end());
  }

  void read_mesh()
  {
    const std::optional<Choice> tag_array =
        choose(parameters.origin, "Tag array", parameters.tag_array, tag_names, parameters.tag_array.empty());
    std::vector<long long> tags;
    if (tag_array)
      tags = pieces[0].whole_numbers(values(*tag_array, 1), tag_array->name);
    const auto tags_at = [&](bool on_cells, int row) {
      return tag_array && tag_array->on_cells == on_cells ? std::vector{static_cast<int>(tags[row])}
                                                          : std::vector<int>();
    };

    int row = 0, point_row = 0;
    std::vector<int> row_of_element;
    for (const VtkPiece &piece : pieces) {
      const std::vector<long long> numbers = add_points(piece, point_row);
      for (int e = 0; e < size_of(piece.types); ++e, ++row) {
        std::vector<long long> nodes;
        for (long long k = e == 0 ? 0 : piece.ends[e - 1]; k < piece.ends[e]; ++k)
          nodes.push_back(numbers[piece.connectivity[k]]);
        add_element(piece, e, row, nodes, tags_at(true, row));
        row_of_element.resize(builder.n_elements(), row);
      }
      for (const long long number : numbers)
        if (const std::vector<int> own = tags_at(false, point_row++); !own.empty())
          builder.add_element(number, {0, 1, 1}, {number}, own, place);
    }
    builder.choose_cells();
    row_of_cell = pick(row_of_element, builder.element_of_cell());
  }

  void read_fibres()
  {
    const std::optional<Choice> fibres =
        choose(parameters.origin, "Fibre array", parameters.fibre_array, fibre_names, false);
    if (!fibres)
      return;
    const std::optional<Choice> sheets =
        parameters.sheet_array.empty()
            ? find(sheet_names, fibres->on_cells)
            : choose(parameters.origin, "Sheet array", parameters.sheet_array, {}, false);
    if (sheets && sheets->on_cells != fibres->on_cells)
      throw parameters.origin.error(
          "Sheet array", "only one of the sheets and the fibres is on the cells. Give both alike.");
    const auto directions = [&](const Choice &array) {
      return pick(as_vectors(values(array, 3)), array.on_cells ? row_of_cell : row_of_node);
    };
    builder.set_fibres(directions(*fibres), sheets ? directions(*sheets) : std::vector<Vec3>(),
                       fibres->on_cells, name);
  }

  void read_requested_arrays()
  {
    for (const ArrayRequest &request : parameters.arrays)
      if (const std::optional<Choice> array = choose(request.origin, "Array", request.vtk_array, {}, false))
        builder.add_array({request.name, array->on_cells,
                           pick(values(*array, 1), array->on_cells ? row_of_cell : row_of_node)});
  }

  /// VTK's own bookkeeping, such as vtkGhostType, is no news.
  void report_unread_arrays()
  {
    for (const bool on_cells : {false, true})
      for (const VtkArray &array : arrays_of(pieces[0], on_cells))
        if (!contains(arrays_read, std::pair(array.name, on_cells)) && array.name.rfind("vtk", 0) != 0)
          builder.ignore(concat("the ", on_cells ? "cell" : "point", " array ", in_quotes(array.name)));
  }

private:
  struct Choice {
    std::string name;
    bool on_cells;
  };

  static const std::vector<VtkArray> &arrays_of(const VtkPiece &piece, bool on_cells)
  {
    return on_cells ? piece.cell_arrays : piece.point_arrays;
  }

  std::optional<Choice> find(const Names &names, bool on_cells) const
  {
    for (const std::string &wanted : names)
      for (const VtkArray &array : arrays_of(pieces[0], on_cells))
        if (same_name(array.name, wanted))
          return Choice{array.name, on_cells};
    return std::nullopt;
  }

  /// The array that an entry names, or else one with a usual name. Those on the cells come first.
  std::optional<Choice> choose(const Origin &origin, const char *entry, const std::string &given,
                               const Names &usual, bool only_on_cells) const
  {
    const Names &names = given.empty() ? usual : Names{given};
    std::optional<Choice> found = find(names, true);
    if (!found && !only_on_cells)
      found = find(names, false);
    if (found || given.empty())
      return found;
    Names all;
    for (const bool on_cells : {true, false})
      for (const VtkArray &array : arrays_of(pieces[0], on_cells))
        all.push_back(array.name);
    throw origin.error(entry, name, " has no array ", in_quotes(given), ". ", suggest_name(given, all));
  }

  /// Of all pieces in turn.
  std::vector<double> values(const Choice &choice, std::size_t components)
  {
    arrays_read.emplace_back(choice.name, choice.on_cells);
    std::vector<double> all;
    for (const VtkPiece &piece : pieces) {
      const std::vector<VtkArray> &arrays = arrays_of(piece, choice.on_cells);
      const auto array = std::find_if(arrays.begin(), arrays.end(),
                                      [&](const VtkArray &a) { return a.name == choice.name; });
      if (array == arrays.end())
        throw input_error(piece.file, ": this piece lacks the array ", in_quotes(choice.name),
                          ". Export the mesh again.");
      const std::vector<double> own =
          array->values(components * (choice.on_cells ? piece.types.size() : piece.points.size()));
      all.insert(all.end(), own.begin(), own.end());
    }
    return all;
  }

  /// Returns their numbers. A point that an earlier piece has is the same node.
  std::vector<long long> add_points(const VtkPiece &piece, int first_row)
  {
    std::vector<long long> numbers;
    for (const Vec3 &point : piece.points) {
      const auto known = std::isfinite(norm(point)) ? earlier_points.find(point.x) : earlier_points.end();
      const int row = first_row + size_of(numbers);
      numbers.push_back(known != earlier_points.end() ? known->second : row);
      if (known == earlier_points.end()) {
        builder.add_node(row, point, place);
        row_of_node.push_back(row);
      }
    }
    for (int i = 0; &piece != &pieces.back() && i < size_of(numbers); ++i)
      earlier_points.emplace(piece.points[i].x, numbers[i]);
    return numbers;
  }

  void add_element(const VtkPiece &piece, int e, int number, std::vector<long long> &nodes,
                   const std::vector<int> &tags)
  {
    const int type = piece.types[e], n = size_of(nodes);
    if (contains(VtkPiece::polygonal_types, type))
      return add_in_parts(type, number, nodes, tags);
    const auto found = vtk_kinds.find(type);
    if (found == vtk_kinds.end())
      throw unsupported_element(concat(piece.file, ", cell ", e), concat(type));
    ElementKind kind = found->second;
    if (type >= first_type_of_any_order ? n < kind.nodes : n != kind.nodes)
      throw input_error(piece.file, ", cell ", e,
                        ": its offset does not match its type. Export the mesh again.");
    kind.nodes = n;
    for (int a = 2; (type == vtk_pixel || type == vtk_voxel) && a < kind.corners; a += 4)
      std::swap(nodes[a], nodes[a + 1]);
    builder.add_element(number, kind, nodes, tags, place);
  }

  /// A set of vertices, a chain of lines, a polygon or a strip of triangles.
  void add_in_parts(int type, int number, const std::vector<long long> &nodes, const std::vector<int> &tags)
  {
    const auto [vertices, lines, polygon, strip] = VtkPiece::polygonal_types;
    const int corners = type == vertices ? 1 : type == lines ? 2 : type != strip && nodes.size() == 4 ? 4 : 3;
    for (int first = 0; first + corners <= size_of(nodes); ++first) {
      std::vector<long long> part(nodes.begin() + first, nodes.begin() + first + corners);
      if (type == polygon)
        part[0] = nodes[0];
      builder.add_element(number, {std::min(2, corners - 1), corners, corners}, part, tags, place);
    }
  }

  std::string name;
  MeshBuilder &builder;
  const MeshFileParameters &parameters;
  MeshBuilder::Place place = [this] { return name; };
  std::vector<VtkPiece> pieces;
  std::map<std::array<double, 3>, long long> earlier_points;
  std::vector<int> row_of_node, row_of_cell;
  std::vector<std::pair<std::string, bool>> arrays_read;
};

} // namespace

void read_vtk(const Path &file, bool with_fibres, MeshBuilder &builder)
{
  VtkMeshReader reader(file, builder);
  reader.read_mesh();
  if (with_fibres)
    reader.read_fibres();
  reader.read_requested_arrays();
  reader.report_unread_arrays();
}

} // namespace dualbeat
