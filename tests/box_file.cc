#include <testing.h>

#include <fstream>
#include <iomanip>

namespace dualbeat::testing {
namespace {

using Nodes = std::vector<int>;

std::vector<Nodes> six_tetrahedra(const Nodes &cube)
{
  std::vector<Nodes> cells;
  std::array<int, 3> order{1, 2, 4};
  do
    cells.push_back({cube[0], cube[order[0]], cube[order[0] + order[1]], cube[7]});
  while (std::next_permutation(order.begin(), order.end()));
  return cells;
}

/// Each hexahedron joins a corner with the middles of the edges, the faces and the cell around it.
std::vector<Nodes> four_hexahedra_each(const std::vector<Nodes> &tetrahedra, std::vector<Vec3> &points)
{
  std::map<Nodes, int> middles;
  std::vector<Nodes> cells;
  for (const Nodes &tetrahedron : tetrahedra)
    for (int corner = 0; corner < 4; ++corner) {
      Nodes &cell = cells.emplace_back();
      for (int a = 0; a < 8; ++a) {
        Nodes parents{tetrahedron[corner]};
        for (int d = 0; d < 3; ++d)
          if ((a >> d & 1) != 0)
            parents.push_back(tetrahedron[corner ^ (d + 1)]);
        sort_unique(parents);
        const auto [entry, is_new] = middles.try_emplace(parents, a == 0 ? parents[0] : size_of(points));
        if (is_new && a > 0) {
          Vec3 middle;
          for (const int parent : parents)
            middle += (1.0 / size_of(parents)) * points[parent];
          points.push_back(middle);
        }
        cell.push_back(entry->second);
      }
    }
  return cells;
}

void write_carp(const std::string &stem, const std::vector<Vec3> &points, const std::vector<Nodes> &cells)
{
  std::ofstream pts(stem + ".pts"), elem(stem + ".elem"), lon(stem + ".lon");
  pts << std::setprecision(17) << points.size() << "\n";
  for (const Vec3 &point : points)
    pts << point[0] << " " << point[1] << " " << point[2] << "\n";
  elem << cells.size() << "\n";
  lon << "2\n";
  for (const Nodes &cell : cells) {
    elem << (cell.size() == 8 ? "Hx" : "Tt");
    for (int a = 0; a < size_of(cell); ++a)
      elem << " " << cell[cell.size() == 8 ? vtk_hexahedron_order[a] : a];
    elem << "\n";
    lon << "1 0 0 0 1 0\n";
  }
}

} // namespace

BoxFile::BoxFile(const GridIndex &n, Cells kind, double jitter,
                 const std::function<Vec3(const Vec3 &)> &place)
{
  on_root(MPI_COMM_WORLD, [&] {
    directory = std::filesystem::temp_directory_path() / "dualbeat-XXXXXX";
    if (mkdtemp(directory.data()) == nullptr)
      throw run_error("Cannot create ", directory);
    std::mt19937 generator(11);
    std::vector<Vec3> points;
    std::vector<Nodes> cells;
    const GridIndex stride{1, n[0] + 1, (n[0] + 1) * (n[1] + 1)};
    for (int node = 0; node < stride[2] * (n[2] + 1); ++node) {
      const Vector noise = random_vector(3, generator);
      Vec3 s;
      bool starts_cube = true;
      for (int d = 0; d < 3; ++d) {
        const int index = node / stride[d] % (n[d] + 1);
        s[d] = (index + (index % n[d] == 0 ? 0 : jitter * noise[d])) / n[d];
        starts_cube &= index < n[d];
      }
      points.push_back(place(s));
      Nodes cube(8);
      for (int a = 0; a < 8; ++a)
        cube[a] = node + (a & 1) + (a >> 1 & 1) * stride[1] + (a >> 2) * stride[2];
      if (starts_cube)
        for (const Nodes &cell : kind == Cells::hexahedra ? std::vector<Nodes>{cube} : six_tetrahedra(cube))
          cells.push_back(cell);
    }
    if (kind == Cells::skewed)
      cells = four_hexahedra_each(cells, points);
    write_carp(directory + "/box", points, cells);
  });
  broadcast(MPI_COMM_WORLD, directory);
}

BoxFile::~BoxFile()
{
  std::error_code ignored;
  if (rank_of(MPI_COMM_WORLD) == 0)
    std::filesystem::remove_all(directory, ignored);
}

Settings BoxFile::settings() const
{
  return {"Geometry/Type=file", "Geometry/File/Name=" + directory + "/box.pts"};
}

} // namespace dualbeat::testing
