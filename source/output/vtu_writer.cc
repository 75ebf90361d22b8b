#include <dualbeat/output/vtu_writer.h>

#include <dualbeat/base/text.h>

#include <pugixml.hpp>

#include <cfloat>
#include <cstdint>

namespace dualbeat {
namespace {

using Attributes = std::vector<std::pair<const char *, std::string>>;

pugi::xml_node add_element(pugi::xml_node parent, const char *name, const Attributes &attributes)
{
  pugi::xml_node element = parent.append_child(name);
  for (const auto &[key, value] : attributes)
    element.append_attribute(key) = value.c_str();
  return element;
}

pugi::xml_node child_named(pugi::xml_node parent, const std::string &name)
{
  const pugi::xml_node found = parent.child(name.c_str());
  return found.empty() ? parent.append_child(name.c_str()) : found;
}

/// One of VTK's XML files, while it is put together.
class VtkDocument {
public:
  explicit VtkDocument(const char *type)
  {
    const Attributes header{{"type", type},
                            {"version", "1.0"},
                            {"byte_order", "LittleEndian"},
                            {"header_type", "UInt64"},
                            {"compressor", "vtkZLibDataCompressor"}};
    content = add_element(document.root(), "VTKFile", header).append_child(type);
  }

  /// ParaView takes it from here when it opens the frames without their .pvd.
  void set_time(double time)
  {
    const Attributes form{
        {"type", "Float64"}, {"Name", "TimeValue"}, {"NumberOfTuples", "1"}, {"format", "ascii"}};
    add_element(content.append_child("FieldData"), "DataArray", form).text() = to_text(time).c_str();
  }

  /// pugixml would copy an array's text twice, and search it for what to escape. So it only sees a mark.
  void add_array(pugi::xml_node piece, const std::string &parent, Attributes form, std::string_view base64)
  {
    form.emplace_back("format", "binary");
    add_element(child_named(piece, parent), "DataArray", form).text() =
        (mark + std::to_string(arrays.size())).c_str();
    arrays.push_back(base64);
  }

  void publish(const Path &path) const
  {
    std::ostringstream out;
    document.save(out, " ");
    const std::string frame = out.str(), opening = "\">" + mark; // in a name, the quote would be escaped
    std::vector<std::string_view> chunks;
    std::size_t done = 0;
    for (std::size_t at; !arrays.empty() && (at = frame.find(opening, done)) != std::string::npos;
         done = frame.find('<', at)) {
      chunks.push_back(std::string_view(frame).substr(done, at + 2 - done));
      chunks.push_back(arrays[std::strtoul(&frame[at + opening.size()], nullptr, 10)]);
    }
    chunks.push_back(std::string_view(frame).substr(done));
    publish_file(path, chunks);
  }

  pugi::xml_node content;

private:
  inline static const std::string mark = "array ";
  pugi::xml_document document;
  std::vector<std::string_view> arrays;
};

std::string piece_name(const Path &index, int rank)
{
  return concat(index.stem().string(), ".", rank, ".vtu");
}

template <class Array>
Attributes form_of(const Array &array)
{
  return {{"type", array.type}, {"Name", array.name}, {"NumberOfComponents", concat(array.components)}};
}

} // namespace

template <class T>
VtuWriter::Array VtuWriter::make_array(const char *parent, const std::string &name, int components,
                                       const std::vector<T> &values, Compression compression)
{
  const std::string type = concat(std::is_floating_point_v<T> ? "Float"
                                  : std::is_signed_v<T>       ? "Int"
                                                              : "UInt",
                                  8 * sizeof(T));
  return {parent, name, type, components,
          encode_vtk_array({reinterpret_cast<const char *>(values.data()), values.size() * sizeof(T)},
                           std::is_floating_point_v<T>, compression)};
}

VtuWriter::VtuWriter(const Mesh &mesh, const std::vector<int> &regions, const std::vector<FixedArray> &fixed,
                     Compression of_node_arrays, PrismOrder prism_order)
    : mesh(mesh), of_node_arrays(of_node_arrays),
      ranks_with_cells(gather_on_root(
          mesh.communicator(), std::vector<int>(mesh.n_cells() > 0 ? 1 : 0, rank_of(mesh.communicator()))))
{
  const auto rounded = [](const Vec3 &x) { return std::array{float(x[0]), float(x[1]), float(x[2])}; };
  const auto &frames = mesh.fibres.frames;
  const std::vector<float> points = concatenated(mesh.points, rounded),
                           fibres =
                               concatenated(frames, [&](const Frame &frame) { return rounded(frame.fibre); }),
                           sheets =
                               concatenated(frames, [&](const Frame &frame) { return rounded(frame.sheet); });
  std::vector<int> connectivity, offsets, subdomains;
  std::vector<std::uint8_t> types;
  const std::vector<int> prism_corners =
      prism_order == PrismOrder::from_vtk_9_7 ? index_range(6) : shape_of(CellKind::prism).vtk_order;
  for (const SubstructureCells &substructure : mesh.substructures)
    for (int c = substructure.first_cell; c < substructure.end_cell; ++c) {
      for (const int a : mesh.kinds[c] == CellKind::prism ? prism_corners : mesh.shape(c).vtk_order)
        connectivity.push_back(mesh.cell(c)[a]);
      offsets.push_back(size_of(connectivity));
      types.push_back(mesh.shape(c).vtk_type);
      subdomains.push_back(substructure.number);
    }
  const char *const fibre_parent = mesh.fibres.on_cells ? "CellData" : "PointData";
  fixed_arrays = {make_array(fibre_parent, "fibre", 3, fibres),
                  make_array("CellData", "subdomain", 1, subdomains),
                  make_array("CellData", "region", 1, regions),
                  make_array("Points", "Points", 3, points),
                  make_array("Cells", "connectivity", 1, connectivity),
                  make_array("Cells", "offsets", 1, offsets),
                  make_array("Cells", "types", 1, types)};
  if (mesh.fibres.has_sheets)
    fixed_arrays.push_back(make_array(fibre_parent, "sheet", 3, sheets));
  for (const auto &[name, values] :
       {std::pair("transmural", &mesh.depths), std::pair("apicobasal", &mesh.heights)})
    if (on_any_rank(mesh.communicator(), !values->empty()))
      fixed_arrays.push_back(make_array("PointData", name, 1, *values));
  for (const FixedArray &array : fixed)
    fixed_arrays.push_back(
        make_array(array.on_cells ? "CellData" : "PointData", array.name, 1, array.values));
}

void VtuWriter::write(const Path &index, const Path &piece_directory, const std::vector<NodeArray> &on_nodes,
                      std::optional<double> time) const
{
  MPI_Comm comm = mesh.communicator();
  std::vector<std::vector<float>> rounded;
  std::vector<double> values(mesh.points.size());
  for (const NodeArray &array : on_nodes) {
    std::fill(std::copy(array.values.begin(), array.values.end(), values.begin()), values.end(), NAN);
    mesh.nodes->update_ghosts(values.data());
    rounded.push_back(
        transformed(values, [](double x) { return float(std::clamp<double>(x, -FLT_MAX, FLT_MAX)); }));
  }

  const auto piece_of = [&](int rank) { return piece_directory / piece_name(index, rank); };
  VtkDocument whole("PUnstructuredGrid"), own("UnstructuredGrid");
  whole.content.append_attribute("GhostLevel") = 0;
  if (time) {
    whole.set_time(*time);
    own.set_time(*time);
  }
  pugi::xml_node piece = own.content.append_child("Piece");
  piece.append_attribute("NumberOfPoints") = size_of(mesh.points);
  piece.append_attribute("NumberOfCells") = mesh.n_cells();
  const auto add = [&](const Array &array) {
    if (array.parent != "Cells")
      add_element(child_named(whole.content, "P" + array.parent), "PDataArray", form_of(array));
    own.add_array(piece, array.parent, form_of(array), array.encoded);
  };
  collectively(comm, [&] {
    const std::vector<Array> arrays = generated(size_of(on_nodes), [&](int k) {
      return make_array("PointData", on_nodes[k].name, 1, rounded[k], of_node_arrays);
    });
    std::for_each(arrays.begin(), arrays.end(), add);
    std::for_each(fixed_arrays.begin(), fixed_arrays.end(), add);
    make_directories(index.parent_path() / piece_directory);
    if (mesh.n_cells() > 0)
      own.publish(index.parent_path() / piece_of(rank_of(comm)));
  });
  on_root(comm, [&] {
    whole.content.child("PPointData").append_attribute("Scalars") = on_nodes.at(0).name.c_str();
    for (const int rank : ranks_with_cells)
      whole.content.append_child("Piece").append_attribute("Source") = piece_of(rank).c_str();
    whole.publish(index);
  });
}

void VtuWriter::write_curves(const Path &file, const std::vector<std::string> &names,
                             const std::vector<Curve> &curves, double time)
{
  constexpr std::uint8_t vtk_vertex = 1, vtk_poly_line = 4;
  std::vector<float> points;
  std::vector<int> offsets;
  std::vector<std::uint8_t> types;
  for (const Curve &curve : curves) {
    for (const Vec3 &point : curve.points)
      points.insert(points.end(), {float(point[0]), float(point[1]), float(point[2])});
    offsets.push_back(size_of(points) / 3);
    types.push_back(curve.points.size() == 1 ? vtk_vertex : vtk_poly_line);
  }
  std::vector<Array> arrays{make_array("Points", "Points", 3, points),
                            make_array("Cells", "connectivity", 1, index_range(size_of(points) / 3)),
                            make_array("Cells", "offsets", 1, offsets),
                            make_array("Cells", "types", 1, types)};
  for (int k = 0; k < size_of(names); ++k)
    arrays.push_back(make_array("CellData", names[k], 1,
                                transformed(curves, [&](const Curve &curve) { return curve.values[k]; })));

  VtkDocument document("UnstructuredGrid");
  document.set_time(time);
  const pugi::xml_node piece =
      add_element(document.content, "Piece",
                  {{"NumberOfPoints", concat(points.size() / 3)}, {"NumberOfCells", concat(curves.size())}});
  for (const Array &array : arrays)
    document.add_array(piece, array.parent, form_of(array), array.encoded);
  document.publish(file);
}

void VtuWriter::sync(const Path &index, const Path &piece_directory) const
{
  const int rank = rank_of(mesh.communicator());
  std::error_code ignored;
  for (const Path &file : {index.parent_path() / piece_directory / piece_name(index, rank), index})
    if ((file != index || rank == 0) && std::filesystem::exists(file, ignored)) // users may delete frames
      sync_path(file);
}

void write_pvd(const Path &path, const std::vector<SeriesFrame> &frames)
{
  VtkDocument series("Collection");
  for (const SeriesFrame &frame : frames)
    add_element(series.content, "DataSet", {{"timestep", to_text(frame.time)}, {"file", frame.file}});
  series.publish(path);
}

} // namespace dualbeat
