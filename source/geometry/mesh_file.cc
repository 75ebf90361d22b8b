#include <dualbeat/geometry/mesh_file.h>

#include <dualbeat/geometry/formats/mesh_builder.h>

namespace dualbeat {
namespace {

const std::vector<std::string> mesh_extensions{".msh", ".vtu", ".pts", ".elem", ".node", ".ele"};

bool is_file(const Path &path)
{
  std::error_code ignored;
  return std::filesystem::is_regular_file(path, ignored);
}

/// Users of openCARP and Chaste name a mesh without an extension.
Path find_mesh(const MeshFileParameters &parameters)
{
  const Path &name = parameters.name;
  if (is_file(name) && contains(mesh_extensions, folded(name.extension().string())))
    return name;
  for (const char *extension : {".pts", ".node"})
    if (is_file(name.string() + extension))
      return name.string() + extension;
  if (is_file(name))
    throw parameters.origin.error("Name", "the format of ", name.string(), " is unknown. Use one of ",
                                  join(mesh_extensions, ", "), ".");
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
  } else if (!contains(std::vector<std::string>{".lon", ".ortho", ".axi"},
                       folded(given.extension().string()))) {
    throw parameters.origin.error("Fibre file", "the format is unknown. Use .lon, .ortho or .axi.");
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
  } else if (extension == ".vtu") {
    read_vtu(file, with_fibres && parameters.fibre_file.empty(), builder);
  } else if (extension == ".pts" || extension == ".elem") {
    read_carp(file, builder);
    fibre_extensions = {".lon"};
  } else {
    read_tetgen(file, builder);
    fibre_extensions = {".ortho", ".axi"};
  }
  const Path fibres = find_fibres(parameters, file, fibre_extensions);
  if (with_fibres && !fibres.empty()) {
    read_fibre_file(fibres, builder);
    notes.push_back("Fibres come from " + fibres.string() + ".");
  } else if (!fibres.empty()) {
    builder.ignore(fibres.filename().string() + ", since Geometry/Fibres/Source is not auto");
  }
  FileMesh mesh = builder.finish(notes);
  if (!mesh.fibres.has_sheets)
    notes.emplace_back(
        "The fibres have no sheets, so the sheet conductivity holds in both directions across them.");
  return mesh;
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
