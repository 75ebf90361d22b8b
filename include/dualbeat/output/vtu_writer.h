#pragma once

#include <dualbeat/base/state.h>
#include <dualbeat/geometry/mesh.h>
#include <dualbeat/output/files.h>
#include <dualbeat/output/vtk_encoding.h>

#include <optional>

namespace dualbeat {

/// Values that stay the same, on the rank's cells or on all its nodes.
struct FixedArray {
  std::string name;
  std::vector<float> values;
  bool on_cells = true;
};

/// Writes compressed parallel VTU. deal.II's DataOut is not used, since it repeats a node for each of its
/// cells, which makes the files 8 to 24 times larger.
class VtuWriter {
public:
  /// The mesh, its fibres, the substructure numbers, `regions` and `fixed` go into every file.
  VtuWriter(const Mesh &mesh, const std::vector<int> &regions, const std::vector<FixedArray> &fixed,
            Compression of_node_arrays, PrismOrder prism_order);

  /// Writes `index`, a .pvtu, after the pieces of the ranks that have cells. Those go into the directory
  /// `piece_directory`, which is relative to the index. An array that ends before the bath's nodes is NaN
  /// there. Collective.
  void write(const Path &index, const Path &piece_directory, const std::vector<NodeArray> &on_nodes,
             std::optional<double> time = std::nullopt) const;
  /// A point or a line through points, with a value for each name.
  struct Curve {
    std::vector<Vec3> points;
    std::vector<int> values;
  };
  /// Publishes curves as one .vtu, which no mesh is needed for.
  static void write_curves(const Path &file, const std::vector<std::string> &names,
                           const std::vector<Curve> &curves, double time);
  /// Waits until this rank's files of an earlier `write` are on the disk.
  void sync(const Path &index, const Path &piece_directory) const;

private:
  /// A DataArray with its encoded text, and the name of the element that holds it.
  struct Array {
    std::string parent, name, type;
    int components;
    std::string encoded;
  };
  template <class T>
  static Array make_array(const char *parent, const std::string &name, int components,
                          const std::vector<T> &values, Compression compression = Compression::all);

  const Mesh &mesh;
  Compression of_node_arrays;
  std::vector<Array> fixed_arrays;
  std::vector<int> ranks_with_cells;
};

/// An entry of the .pvd file, by which ParaView finds the frames.
struct SeriesFrame {
  double time;
  std::string file;
};
/// Publishes the list of the frames.
void write_pvd(const Path &path, const std::vector<SeriesFrame> &frames);

} // namespace dualbeat
