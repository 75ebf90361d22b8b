#include <dualbeat/geometry/boundary.h>

namespace dualbeat {
namespace {

int corners_of(const Face &face)
{
  return 4 - static_cast<int>(std::count(face.begin(), face.end(), -1));
}

} // namespace

std::vector<Face> boundary_faces(const MeshData &mesh)
{
  const std::vector<Face> of_tetrahedron{{0, 2, 1, -1}, {0, 1, 3, -1}, {0, 3, 2, -1}, {1, 2, 3, -1}};
  const std::vector<Face> of_hexahedron{{0, 2, 3, 1}, {4, 5, 7, 6}, {0, 1, 5, 4},
                                        {2, 6, 7, 3}, {0, 4, 6, 2}, {1, 3, 7, 5}};
  const std::vector<Face> &sides = mesh.nodes_per_cell == 8 ? of_hexahedron : of_tetrahedron;
  const auto face_at = [&](long long place) {
    Face face = sides[place % sides.size()];
    for (int &node : face)
      node = node < 0 ? node : mesh.cell(static_cast<int>(place / sides.size()))[node];
    return face;
  };
  std::vector<std::pair<Face, long long>> all(mesh.n_cells() * sides.size());
  for (std::size_t place = 0; place < all.size(); ++place) {
    all[place] = {face_at(static_cast<long long>(place)), place};
    std::sort(all[place].first.begin(), all[place].first.end());
  }
  std::sort(all.begin(), all.end());
  std::vector<Face> faces;
  for (std::size_t k = 0; k < all.size(); ++k)
    if ((k == 0 || all[k - 1].first != all[k].first) &&
        (k + 1 == all.size() || all[k + 1].first != all[k].first))
      faces.push_back(face_at(all[k].second));
  return faces;
}

std::vector<Face> faces_within(const std::vector<Face> &faces, const std::vector<int> &nodes)
{
  std::vector<Face> within;
  std::copy_if(faces.begin(), faces.end(), std::back_inserter(within), [&](const Face &face) {
    return std::all_of(face.begin(), face.end(), [&](int node) {
      return node < 0 || std::binary_search(nodes.begin(), nodes.end(), node);
    });
  });
  return within;
}

Vec3 area_vector(const MeshData &mesh, const Face &face)
{
  const auto point = [&](int a) { return mesh.points[face[a] < 0 ? face[0] : face[a]]; };
  return 0.5 * cross(point(2) - point(0), point(3) - point(1));
}

std::vector<int> connect_faces(const std::vector<Face> &faces, const std::vector<bool> &includes)
{
  std::vector<std::array<int, 3>> edges;
  for (int f = 0; f < size_of(faces); ++f)
    for (int a = 0, n = corners_of(faces[f]); includes[f] && a < n; ++a) {
      const auto [low, high] = std::minmax(faces[f][a], faces[f][(a + 1) % n]);
      edges.push_back({low, high, f});
    }
  std::sort(edges.begin(), edges.end());
  DisjointSets patches(size_of(faces));
  for (std::size_t k = 1; k < edges.size(); ++k)
    if (edges[k][0] == edges[k - 1][0] && edges[k][1] == edges[k - 1][1])
      patches.join(edges[k][2], edges[k - 1][2]);
  std::vector<int> lowest(faces.size());
  for (int f = 0; f < size_of(faces); ++f)
    lowest[f] = patches.find(f);
  return lowest;
}

} // namespace dualbeat
