#include <dualbeat/geometry/formats/vtk_piece.h>

#include <dualbeat/base/containers.h>
#include <dualbeat/base/text.h>
#include <dualbeat/geometry/formats/scanner.h>
#include <dualbeat/geometry/formats/vtk_decoding.h>

#include <pugixml.hpp>

#include <memory>

namespace dualbeat {
namespace {

/// On average: a Lagrange hexahedron of fourth order. One chain of lines may take all points besides.
constexpr long long most_nodes_per_cell = 125;

/// It lives as long as an array of it may be decoded.
class XmlFile {
public:
  explicit XmlFile(const Path &file) : name(file.string()), bytes(read_file(file, largest_mesh_file))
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
    decoder.emplace(document.child("VTKFile"), appended);
  }

  /// The first of the two kinds of data set that the file has, or none.
  pugi::xml_node data_set(const char *grid, const char *polygons) const
  {
    const pugi::xml_node root = document.child("VTKFile");
    return root.child(root.child(grid).empty() ? polygons : grid);
  }

  std::vector<double> values(const pugi::xml_node &array, const std::string &label, std::size_t count) const
  {
    try {
      if (count == 0)
        return {};
      if (array.empty())
        throw input_error("is missing");
      return decoder->decode(array, count);
    } catch (const Error &error) {
      throw input_error(name, ": the array ", in_quotes(label), " ", error.what(),
                        ". Export the mesh again.");
    }
  }

  const std::string name;

private:
  std::string bytes;
  pugi::xml_document document;
  std::optional<VtkArrayDecoder> decoder;
};

class XmlReader {
public:
  explicit XmlReader(int size_limit) : size_limit(size_limit) {}

  /// An index of pieces may name only files that are none.
  void read(const Path &path, bool may_be_index)
  {
    const auto file = std::make_shared<const XmlFile>(path);
    const pugi::xml_node index = file->data_set("PUnstructuredGrid", "PPolyData"),
                         own = file->data_set("UnstructuredGrid", "PolyData");
    if ((may_be_index && !index.empty() ? index : own).child("Piece").empty())
      throw input_error(file->name,
                        ": expected an UnstructuredGrid or PolyData with a Piece. Save it as .vtu.");
    for (const pugi::xml_node &piece : own.children("Piece"))
      read_piece(file, piece);
    if (may_be_index)
      for (const pugi::xml_node &piece : index.children("Piece"))
        read(path.parent_path() / piece.attribute("Source").value(), false);
  }

  std::vector<VtkPiece> pieces;

private:
  /// Adds it to `total`.
  int count(const XmlFile &file, const pugi::xml_node &piece, const std::string &attribute,
            double &total) const
  {
    const char *const text = piece.attribute(attribute.c_str()).as_string("0");
    const double n = to_number(trimmed(text)).value_or(-1);
    if (!(n >= 0 && (total += n) <= size_limit))
      throw input_error(file.name, ": ", attribute, " is ", in_quotes(text), ", outside the size limit of ",
                        size_limit, ". Check the file, or raise Geometry/File/Size limit.");
    return static_cast<int>(n);
  }

  static void read_cells(const XmlFile &file, const pugi::xml_node &cells, int n, std::optional<int> type,
                         VtkPiece &piece)
  {
    const auto array = [&](const char *name, std::size_t size) {
      const auto is_named = [&](const pugi::xml_node &node) {
        return same_name(node.attribute("Name").value(), name);
      };
      return piece.whole_numbers(file.values(cells.find_child(is_named), name, size), name);
    };
    const std::vector<long long> ends = array("offsets", n);
    if (n > 0 && ends.back() > most_nodes_per_cell * n + size_of(piece.points))
      throw input_error(file.name, ": the offsets give ", n, " cells ", ends.back(),
                        " nodes. Export the mesh again.");
    piece.add_cells(ends, array("connectivity", n == 0 ? 0 : std::max(0LL, ends.back())), "the cells");
    for (const long long each : type ? std::vector<long long>(n, *type) : array("types", n))
      piece.types.push_back(static_cast<int>(each));
  }

  void read_piece(const std::shared_ptr<const XmlFile> &file, const pugi::xml_node &node)
  {
    VtkPiece &piece = pieces.emplace_back();
    piece.file = file->name;
    const std::size_t n = count(*file, node, "NumberOfPoints", n_points);
    piece.points = as_vectors(file->values(node.child("Points").child("DataArray"), "Points", 3 * n));
    read_cells(*file, node.child("Cells"), count(*file, node, "NumberOfCells", n_cells), std::nullopt, piece);
    const std::string polygonal[] = {"Verts", "Lines", "Polys", "Strips"};
    for (int k = 0; k < 4; ++k)
      read_cells(*file, node.child(polygonal[k].c_str()),
                 count(*file, node, "NumberOf" + polygonal[k], n_cells), VtkPiece::polygonal_types[k], piece);

    for (const auto &[parent, arrays] :
         {std::pair("PointData", &piece.point_arrays), std::pair("CellData", &piece.cell_arrays)})
      for (const pugi::xml_node &array : node.child(parent).children("DataArray")) {
        const std::string name = array.attribute("Name").value();
        arrays->push_back(
            {name, [file, array, name](std::size_t size) { return file->values(array, name, size); }});
      }
  }

  int size_limit;
  double n_points = 0, n_cells = 0;
};

} // namespace

std::vector<VtkPiece> read_vtk_xml(const Path &file, int size_limit)
{
  XmlReader reader(size_limit);
  reader.read(file, true);
  return std::move(reader.pieces);
}

} // namespace dualbeat
