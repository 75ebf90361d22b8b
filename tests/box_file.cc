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

/// Around a new node in the middle. `with_tetrahedra` halves the two whose bases are level.
std::vector<Nodes> six_pyramids(const Nodes &cube, bool with_tetrahedra, std::vector<Vec3> &points)
{
  const std::vector<Vec3> corners = pick(points, cube);
  const int apex = size_of(points);
  points.push_back(0.125 * std::accumulate(corners.begin(), corners.end(), Vec3()));
  std::vector<Nodes> cells;
  for (const Face &face : shape_of(CellKind::hexahedron).faces)
    if (const Nodes base = pick(cube, {face.begin(), face.end()}); with_tetrahedra && cells.size() >= 4)
      cells.insert(cells.end(), {{base[0], base[1], base[2], apex}, {base[0], base[2], base[3], apex}});
    else
      cells.push_back({base[0], base[1], base[3], base[2], apex});
  return cells;
}

std::vector<Nodes> cut_cube(const Nodes &cube, BoxFile::Cells kind, int column, std::vector<Vec3> &points)
{
  using Cells = BoxFile::Cells;
  const int turn = kind == Cells::mixed ? column % 4 : -1;
  if (kind == Cells::tetrahedra || kind == Cells::skewed)
    return six_tetrahedra(cube);
  if (kind == Cells::pyramids || turn >= 2)
    return six_pyramids(cube, turn == 3, points);
  if (kind == Cells::prisms || turn == 1)
    return {pick(cube, {0, 1, 3, 4, 5, 7}), pick(cube, {0, 2, 3, 4, 6, 7})};
  if (kind == Cells::triangles)
    return {pick(cube, {0, 1, 3}), pick(cube, {0, 2, 3})};
  return {pick(cube, index_range(1 << BoxFile::dimension_of(kind)))};
}

void write_carp(const std::string &stem, int dimension, const std::vector<Vec3> &points,
                const std::vector<Nodes> &cells)
{
  std::ofstream pts(stem + ".pts"), elem(stem + ".elem"), lon(stem + ".lon");
  pts << std::setprecision(17) << points.size() << "\n";
  for (const Vec3 &point : points)
    pts << point[0] << " " << point[1] << " " << point[2] << "\n";
  elem << cells.size() << "\n";
  lon << "2\n";
  for (const Nodes &cell : cells) {
    const CellKind kind = kind_with(dimension, size_of(cell));
    elem << std::array{"Ln", "Tr", "Qd", "Tt", "Py", "Pr", "Hx"}[static_cast<int>(kind)];
    for (const int a : shape_of(kind).vtk_order)
      elem << " " << cell[a];
    elem << "\n";
    lon << "1 0 0 0 1 0\n";
  }
}

} // namespace

const std::vector<std::pair<std::string, BoxFile::Cells>> BoxFile::kinds{
    {"lines", Cells::lines},           {"quadrilaterals", Cells::quadrilaterals},
    {"triangles", Cells::triangles},   {"hexahedra", Cells::hexahedra},
    {"tetrahedra", Cells::tetrahedra}, {"prisms", Cells::prisms},
    {"pyramids", Cells::pyramids},     {"mixed solids", Cells::mixed}};

BoxFile::BoxFile(GridIndex n, Cells kind, double jitter, const std::function<Vec3(const Vec3 &)> &place)
{
  const int dimension = dimension_of(kind);
  std::fill(n.begin() + dimension, n.end(), 0);
  on_root(MPI_COMM_WORLD, [&] {
    directory = std::filesystem::temp_directory_path() / "dualbeat-XXXXXX";
    if (mkdtemp(directory.data()) == nullptr)
      throw run_error("Cannot create ", directory);
    std::mt19937 generator(11);
    std::vector<Vec3> points;
    std::vector<Nodes> cubes, cells;
    const GridIndex stride{1, n[0] + 1, (n[0] + 1) * (n[1] + 1)};
    for (int node = 0; node < stride[2] * (n[2] + 1); ++node) {
      const Vector noise = random_vector(3, generator);
      Vec3 s;
      bool starts_cube = true;
      for (int d = 0; d < dimension; ++d) {
        const int index = node / stride[d] % (n[d] + 1);
        s[d] = (index + (index % n[d] == 0 ? 0 : jitter * noise[d])) / n[d];
        starts_cube &= index < n[d];
      }
      points.push_back(place(s));
      Nodes cube(8);
      for (int a = 0; a < 8; ++a)
        cube[a] = node + (a & 1) + (a >> 1 & 1) * stride[1] + (a >> 2) * stride[2];
      if (starts_cube)
        cubes.push_back(cube);
    }
    for (const Nodes &cube : cubes)
      for (const Nodes &cell : cut_cube(cube, kind, cube[0] % stride[1], points))
        cells.push_back(cell);
    if (kind == Cells::skewed)
      cells = four_hexahedra_each(cells, points);
    write_carp(directory + "/box", dimension, points, cells);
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
