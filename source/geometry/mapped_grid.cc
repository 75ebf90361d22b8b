#include <dualbeat/geometry/mapped_grid.h>

namespace dualbeat {
namespace {

/// The image of a grid on the unit cube, with nodes numbered along s₁ first.
class GridMap {
public:
  explicit GridMap(const GeometryParameters &geometry)
      : geometry(geometry), cells(geometry.cells), n_first(cells[0] + (geometry.is_closed() ? 0 : 1))
  {
  }

  /// Of corner `a` of the index box from `low` to `high`.
  int corner_id(const GridIndex &low, const GridIndex &high, int a) const
  {
    const auto at = [&](int d) { return (a >> d & 1) != 0 ? high[d] : low[d]; };
    return at(0) % n_first + n_first * (at(1) + (cells[1] + 1) * at(2));
  }

  void append_cells(const GridIndex &low, const GridIndex &high, std::vector<int> &cell_ids) const
  {
    for (int k = low[2]; k < high[2]; ++k)
      for (int j = low[1]; j < high[1]; ++j)
        for (int i = low[0]; i < high[0]; ++i)
          for (int a = 0; a < 8; ++a)
            cell_ids.push_back(corner_id({i, j, k}, {i + 1, j + 1, k + 1}, a));
  }

  /// Turns cells of global indices into a mesh, and returns its nodes' indices in ascending order.
  std::vector<int> realize(std::vector<int> cell_ids, MeshData &mesh) const
  {
    std::vector<int> ids;
    std::unordered_map<int, int> local;
    for (const int id : cell_ids)
      if (local.try_emplace(id).second)
        ids.push_back(id);
    std::sort(ids.begin(), ids.end());

    const char *const names[] = {"left", "right", "apex", "base", "endocardium", "epicardium"};
    for (int side = 0; side < 6; ++side)
      mesh.groups.push_back({2, side + 1, names[side], {}});
    for (int node = 0; node < size_of(ids); ++node) {
      local[ids[node]] = node;
      const GridIndex index{ids[node] % n_first, ids[node] / n_first % (cells[1] + 1),
                            ids[node] / n_first / (cells[1] + 1)};
      add_node(index, mesh);
      for (int side = 0; side < 6; ++side)
        if (index[side / 2] == side % 2 * cells[side / 2])
          mesh.groups[side].members.push_back(node);
    }
    if (geometry.is_closed())
      mesh.groups.erase(mesh.groups.begin(), mesh.groups.begin() + 2);
    for (int &id : cell_ids)
      id = local[id];
    mesh.cell_nodes = std::move(cell_ids);
    return ids;
  }

private:
  void add_node(const GridIndex &index, MeshData &mesh) const
  {
    const Vec3 s(double(index[0]) / cells[0], double(index[1]) / cells[1], double(index[2]) / cells[2]);
    if (geometry.type == GeometryParameters::Type::slab) {
      const Vec3 &size = geometry.slab_size;
      mesh.points.emplace_back(s[0] * size[0], s[1] * size[1], s[2] * size[2]);
      mesh.fibres.frames.push_back(geometry.fibres.frame({1, 0, 0}, {0, 1, 0}, s[2]));
      return;
    }
    const auto angle = [](const std::array<double, 2> &range, double t) {
      return degree * (range[0] + t * (range[1] - range[0]));
    };
    const double phi = angle(geometry.longitudes, s[0]), theta = angle(geometry.latitudes, s[1]);
    const double cos_phi = std::cos(phi), sin_phi = std::sin(phi);
    const double cos_theta = std::cos(theta), sin_theta = std::sin(theta);
    const auto [a, b, c] = (geometry.inner_axes + s[2] * (geometry.outer_axes - geometry.inner_axes)).x;
    mesh.points.emplace_back(a * cos_theta * cos_phi, b * cos_theta * sin_phi, c * sin_theta);
    const Vec3 around = normalized({-a * sin_phi, b * cos_phi, 0});
    const Vec3 upward =
        perpendicular(around, {-a * sin_theta * cos_phi, -b * sin_theta * sin_phi, c * cos_theta});
    mesh.fibres.frames.push_back(geometry.fibres.frame(around, upward, s[2]));
  }

  const GeometryParameters &geometry;
  GridIndex cells;
  int n_first;
};

} // namespace

Mesh make_mapped_grid(MPI_Comm comm, const GeometryParameters &geometry, const GridIndex &boxes)
{
  const GridMap map(geometry);
  std::vector<int> cell_ids, corner_ids;
  std::vector<MeshPart> parts;
  for (const auto &[number, position] : distribute_boxes(comm, boxes)) {
    GridIndex low{}, high{};
    for (int d = 0; d < 3; ++d) {
      low[d] = static_cast<int>(1L * geometry.cells[d] * position[d] / boxes[d]);
      high[d] = static_cast<int>(1L * geometry.cells[d] * (position[d] + 1) / boxes[d]);
    }
    const int first_cell = size_of(cell_ids) / 8;
    map.append_cells(low, high, cell_ids);
    parts.push_back(
        {number, first_cell, size_of(cell_ids) / 8, (position[0] + position[1] + position[2]) % 2 == 1});
    for (int a = 0; a < 8; ++a)
      corner_ids.push_back(map.corner_id(low, high, a));
  }
  MeshData piece;
  const std::vector<int> ids = map.realize(std::move(cell_ids), piece);
  return connect_pieces(comm, piece, ids, std::move(parts), corner_ids);
}

MeshData make_whole_mapped_grid(const GeometryParameters &geometry)
{
  const GridMap map(geometry);
  std::vector<int> cell_ids;
  map.append_cells({0, 0, 0}, geometry.cells, cell_ids);
  MeshData whole;
  map.realize(std::move(cell_ids), whole);
  return whole;
}

} // namespace dualbeat
