#include <dualbeat/geometry/mesh_file.h>

#include <dualbeat/geometry/formats/mesh_builder.h>
#include <dualbeat/geometry/formats/value_files.h>

#include <boost/algorithm/string/replace.hpp>

namespace dualbeat {
namespace {

using Extensions = std::vector<std::string>;
const Extensions vtk_extensions{".vtu", ".pvtu", ".vtk", ".vtp", ".pvtp"},
    carp_extensions{".pts", ".elem", ".bpts", ".belem"};
/// Among those that meshio reads.
const Extensions convertible_extensions{".xdmf",  ".xmf", ".e",   ".exo", ".ex2", ".inp", ".mesh",
                                        ".meshb", ".xml", ".med", ".vol", ".nas", ".bdf"};

std::string for_shell(const Path &path)
{
  return "'" + boost::algorithm::replace_all_copy(path.string(), "'", R"('\'')") + "'";
}

/// Users of openCARP and Chaste name a mesh without an extension.
Path find_mesh(const MeshFileParameters &parameters)
{
  const Path &name = parameters.name;
  const std::string own = folded(name.extension().string());
  Extensions known{".msh", ".node", ".ele"};
  for (const Extensions &more : {vtk_extensions, carp_extensions})
    known.insert(known.end(), more.begin(), more.end());
  if (is_file(name) && contains(known, own))
    return name;
  for (const char *extension : {".pts", ".bpts", ".node"})
    if (is_file(name.string() + extension))
      return name.string() + extension;
  if (is_file(name) && contains(convertible_extensions, own))
    throw parameters.origin.error("Name", own,
                                  " files are not read directly. Name what this command writes "
                                  "(postprocess/convert.py in a checkout): dualbeat-convert ",
                                  for_shell(name), " ", for_shell(Path(name).replace_extension(".vtu")));
  if (is_file(name))
    throw parameters.origin.error("Name", "the format of ", name.string(), " is unknown. Use one of ",
                                  join(known, ", "), ", or try dualbeat-convert.");
  throw parameters.origin.error("Name", "there is no file ", name.string(),
                                ". A relative path starts from the parameter file.");
}

Path find_fibres(const MeshFileParameters &parameters, Path mesh, const std::vector<std::string> &beside_mesh)
{
  const Path &given = parameters.fibre_file;
  if (given.empty()) {
    for (const std::string &extension : beside_mesh)
      if (is_file(mesh.replace_extension(extension)))
        return mesh;
  } else if (!contains(Extensions{".lon", ".blon", ".ortho", ".axi"}, folded(given.extension().string()))) {
    throw parameters.origin.error("Fibre file", "the format is unknown. Use .lon, .blon, .ortho or .axi.");
  } else if (!is_file(given)) {
    throw parameters.origin.error("Fibre file", "there is no file ", given.string(),
                                  ". A relative path starts from the parameter file.");
  }
  return given;
}

} // namespace

FileMesh read_mesh_file(const MeshFileParameters &parameters, bool with_fibres, Notes &notes)
{
  const Path file = find_mesh(parameters);
  const std::string extension = folded(file.extension().string());
  MeshBuilder builder(parameters);
  std::vector<std::string> fibre_extensions;
  if (extension == ".msh") {
    read_gmsh(file, builder);
  } else if (contains(vtk_extensions, extension)) {
    read_vtk(file, with_fibres && parameters.fibre_file.empty(), builder);
  } else if (contains(carp_extensions, extension)) {
    read_carp(file, builder);
    fibre_extensions = {".lon", ".blon"};
    if (extension[1] == 'b')
      std::swap(fibre_extensions[0], fibre_extensions[1]);
  } else {
    read_tetgen(file, builder);
    fibre_extensions = {".ortho", ".axi"};
  }
  builder.choose_cells();
  const Path fibres = find_fibres(parameters, file, fibre_extensions);
  if (with_fibres && !fibres.empty()) {
    read_fibre_file(fibres, builder);
    notes.push_back("Fibres come from " + fibres.string() + ".");
  } else if (!fibres.empty()) {
    builder.ignore(fibres.filename().string() + ", since Geometry/Fibres/Source is not auto");
  }
  for (const auto &[entry, given] :
       {std::pair("Fibre array", parameters.fibre_array), std::pair("Sheet array", parameters.sheet_array),
        std::pair("Tag array", parameters.tag_array)})
    if (!given.empty() && !contains(vtk_extensions, extension))
      throw parameters.origin.error(entry, "only VTK's files have named arrays. Remove this entry.");
  for (const ArrayRequest &request : parameters.arrays)
    if (request.vtk_array.empty())
      builder.add_array(read_value_file(request, builder.n_nodes(), builder.n_cells(), builder.n_elements(),
                                        builder.element_of_cell()));
    else if (!contains(vtk_extensions, extension))
      throw request.origin.error("Array", "only VTK's files have named arrays. Give the values as a File.");
  read_surface_files(builder);
  FileMesh mesh = builder.finish(notes);
  if (!mesh.fibres.has_sheets && !mesh.is_thin(0))
    notes.emplace_back(
        "The fibres have no sheets, so the sheet conductivity holds in both directions across them.");
  return mesh;
}

void FileMesh::add_surface(const std::string &name, const std::vector<Face> &faces)
{
  int number = 1;
  while (!find_groups(std::to_string(number), false).empty())
    ++number;
  for (const Face &face : faces)
    facets.push_back({size_of(groups), face});
  groups.push_back({2, number, name, {}});
}

MeshData with_node_groups(FileMesh mesh)
{
  for (const Facet &facet : mesh.facets)
    for (const int node : facet.nodes)
      if (node >= 0)
        mesh.groups[facet.group].members.push_back(node);
  for (Group &group : mesh.groups)
    sort_unique(group.members);
  // A file may name a group that it never uses.
  mesh.groups.erase(
      std::remove_if(mesh.groups.begin(), mesh.groups.end(), [](auto &g) { return g.members.empty(); }),
      mesh.groups.end());
  return std::move(static_cast<MeshData &>(mesh));
}

} // namespace dualbeat
