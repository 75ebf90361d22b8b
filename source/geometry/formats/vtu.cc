#include <dualbeat/geometry/formats/mesh_builder.h>
#include <dualbeat/geometry/formats/scanner.h>
#include <dualbeat/geometry/formats/vtk_decoding.h>

#include <pugixml.hpp>

namespace dualbeat {
namespace {

constexpr int vtk_pixel = 8, vtk_voxel = 11;
const std::map<int, ElementKind> element_kinds{
    {1, {0, 1, 1}},   {3, {1, 2, 2}},  {21, {1, 2, 3}},  {5, {2, 3, 3}},         {22, {2, 3, 6}},
    {9, {2, 4, 4}},   {23, {2, 4, 8}}, {28, {2, 4, 9}},  {vtk_pixel, {2, 4, 4}}, {10, {3, 4, 4}},
    {24, {3, 4, 10}}, {12, {3, 8, 8}}, {25, {3, 8, 20}}, {29, {3, 8, 27}},       {vtk_voxel, {3, 8, 8}}};

using Names = std::vector<std::string>;
const Names fibre_names{"fibre", "fibres", "fiber", "fibers", "f0", "fiber_direction", "fibre_direction"};
const Names sheet_names{"sheet", "sheets", "s0", "sheet_direction"};
const Names tag_names{"tag",        "tags",      "elemtag",       "region",       "material",
                      "materialid", "cell_tags", "cellentityids", "gmsh:physical"};

pugi::xml_node find_array(const pugi::xml_node &parent, const Names &names)
{
  for (const std::string &name : names)
    for (const pugi::xml_node &array : parent.children("DataArray"))
      if (same_name(array.attribute("Name").value(), name))
        return array;
  return {};
}

class VtuReader {
public:
  VtuReader(const Path &file, MeshBuilder &builder)
      : name(file.string()), bytes(read_file(file, largest_mesh_file)), builder(builder)
  {
    // Appended data may be raw bytes, which are not XML.
    std::string markup = bytes;
    std::string_view appended;
    if (const std::size_t tag = bytes.find("<AppendedData"); tag != std::string::npos) {
      const std::size_t start = std::min(bytes.find('_', tag), bytes.size() - 1);
      markup = bytes.substr(0, start) + "</AppendedData></VTKFile>";
      appended = std::string_view(bytes).substr(start + 1);
    }
    if (const pugi::xml_parse_result parsed = document.load_buffer(markup.data(), markup.size()); !parsed)
      throw input_error(name, ", byte ", parsed.offset, ": ", parsed.description(),
                        ". The file is truncated or not XML; export it again.");
    const pugi::xml_node root = document.child("VTKFile");
    piece = root.child("UnstructuredGrid").child("Piece");
    if (piece.empty() || !piece.next_sibling("Piece").empty())
      throw input_error(name, ": expected an UnstructuredGrid with one Piece. Merge it and save it as .vtu.");
    try {
      decoder.emplace(root, appended);
    } catch (const Error &error) {
      throw input_error(name, ": ", error.what());
    }
    n_points = count("NumberOfPoints");
    n_elements = count("NumberOfCells");
  }

  void read_mesh()
  {
    const std::vector<Vec3> points = vectors(piece.child("Points").child("DataArray"), "Points", n_points);
    for (int i = 0; i < n_points; ++i)
      builder.add_node(i, points[i], place);

    const pugi::xml_node cells = piece.child("Cells"),
                         tag_array = find_array(piece.child("CellData"), tag_names);
    const std::vector<long long> types = integers(find_array(cells, {"types"}), "types", n_elements);
    const std::vector<long long> ends = integers(find_array(cells, {"offsets"}), "offsets", n_elements);
    const std::vector<long long> tags =
        tag_array.empty() ? std::vector<long long>() : integers(tag_array, "tags", n_elements);
    std::vector<ElementKind> kinds;
    long long total = 0;
    for (int e = 0; e < n_elements; ++e) {
      const auto kind = element_kinds.find(static_cast<int>(types[e]));
      if (kind == element_kinds.end())
        throw unsupported_element(concat(name, ", cell ", e), types[e] == 13   ? "wedge"
                                                              : types[e] == 14 ? "pyramid"
                                                                               : concat(types[e]));
      if ((total += kinds.emplace_back(kind->second).nodes) != ends[e])
        throw input_error(name, ", cell ", e, ": its offset does not match its type. Export the mesh again.");
    }

    const std::vector<long long> connectivity =
        integers(find_array(cells, {"connectivity"}), "connectivity", total);
    for (int e = 0; e < n_elements; ++e) {
      std::vector<long long> nodes(connectivity.begin() + ends[e] - kinds[e].nodes,
                                   connectivity.begin() + ends[e]);
      for (int a = 2; (types[e] == vtk_pixel || types[e] == vtk_voxel) && a < kinds[e].corners; a += 4)
        std::swap(nodes[a], nodes[a + 1]);
      builder.add_element(e, kinds[e], nodes,
                          tags.empty() ? std::vector<int>() : std::vector{static_cast<int>(tags[e])}, place);
    }
  }

  void read_fibres()
  {
    const bool on_cells = !find_array(piece.child("CellData"), fibre_names).empty();
    const pugi::xml_node data = piece.child(on_cells ? "CellData" : "PointData");
    const auto directions = [&](const Names &names) {
      const pugi::xml_node array = find_array(data, names);
      if (array.empty())
        return std::vector<Vec3>();
      const std::vector<Vec3> all =
          vectors(array, array.attribute("Name").value(), on_cells ? n_elements : n_points);
      return on_cells ? pick(all, builder.element_of_cell()) : all;
    };
    if (!find_array(data, fibre_names).empty())
      builder.set_fibres(directions(fibre_names), directions(sheet_names), on_cells, name);
  }

  void report_unread_arrays()
  {
    for (const auto &[parent, kind] : {std::pair("PointData", "point"), std::pair("CellData", "cell")})
      for (const pugi::xml_node &array : piece.child(parent).children("DataArray"))
        if (!contains(arrays_read, array))
          builder.ignore(concat("the ", kind, " array ", in_quotes(array.attribute("Name").value())));
  }

private:
  int count(const char *attribute) const
  {
    const double n = to_number(trimmed(piece.attribute(attribute).value())).value_or(-1);
    if (!(n >= 0 && n <= builder.size_limit()))
      throw input_error(name, ": ", attribute, " is ", in_quotes(piece.attribute(attribute).value()),
                        ", outside the size limit of ", builder.size_limit(),
                        ". Check the file, or raise Geometry/File/Size limit.");
    return static_cast<int>(n);
  }

  std::vector<double> values(const pugi::xml_node &array, const std::string &label, std::size_t n) const
  {
    try {
      if (array.empty())
        throw input_error("is missing");
      arrays_read.push_back(array);
      return decoder->decode(array, n);
    } catch (const Error &error) {
      throw input_error(name, ": the array ", in_quotes(label), " ", error.what(),
                        ". Export the mesh again.");
    }
  }

  std::vector<long long> integers(const pugi::xml_node &array, const std::string &label, std::size_t n) const
  {
    std::vector<long long> result;
    for (const double value : values(array, label, n)) {
      if (!(value == std::floor(value) && std::abs(value) < 2.1e9))
        throw input_error(name, ": the array ", in_quotes(label), " holds ", value, ". Give whole numbers.");
      result.push_back(static_cast<long long>(value));
    }
    return result;
  }

  std::vector<Vec3> vectors(const pugi::xml_node &array, const std::string &label, std::size_t n) const
  {
    const std::vector<double> x = values(array, label, 3 * n);
    std::vector<Vec3> result(n);
    for (std::size_t i = 0; i < n; ++i)
      result[i] = {x[3 * i], x[3 * i + 1], x[3 * i + 2]};
    return result;
  }

  std::string name, bytes;
  MeshBuilder &builder;
  MeshBuilder::Place place = [this] { return name; };
  pugi::xml_document document;
  pugi::xml_node piece;
  std::optional<VtkArrayDecoder> decoder;
  mutable std::vector<pugi::xml_node> arrays_read;
  int n_points = 0, n_elements = 0;
};

} // namespace

void read_vtu(const Path &file, bool with_fibres, MeshBuilder &builder)
{
  VtuReader reader(file, builder);
  reader.read_mesh();
  if (with_fibres)
    reader.read_fibres();
  reader.report_unread_arrays();
}

} // namespace dualbeat
