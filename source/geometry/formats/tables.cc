// The formats that are plain tables with a count on top: openCARP's, TetGen's and the fibre files.

#include <dualbeat/geometry/formats/mesh_builder.h>
#include <dualbeat/geometry/formats/scanner.h>

namespace dualbeat {
namespace {

Path with_extension(Path file, const char *extension)
{
  return file.replace_extension(extension);
}

/// The numbers that remain on the line; there must be at least `least`.
std::vector<double> read_row(Scanner &in, int least, const char *what)
{
  std::vector<double> row{in.number(what)};
  while (!in.at_line_end())
    row.push_back(in.number(what));
  if (size_of(row) < least)
    throw in.error("expected ", least, " numbers for ", what, " but found ", row.size(),
                   ". The file is truncated or damaged; export it again.");
  return row;
}

long long whole(const Scanner &in, double value, double limit = 9e15)
{
  if (value != std::floor(value) || std::abs(value) > limit)
    throw in.error(value, " is not a whole number in range. Check the columns.");
  return static_cast<long long>(value);
}

/// `row` holds the nodes from `first` on, and then perhaps a tag.
void add_row(const Scanner &in, MeshBuilder &builder, long long number, ElementKind kind,
             const std::vector<double> &row, int first, bool tagged)
{
  std::vector<long long> nodes(kind.corners);
  for (int a = 0; a < kind.corners; ++a)
    nodes[a] = whole(in, row[first + a]);
  std::vector<int> tags;
  if (tagged && size_of(row) > first + kind.nodes)
    tags.push_back(static_cast<int>(whole(in, row[first + kind.nodes], 2e9)));
  builder.add_element(number, kind, nodes, tags, [&] { return in.place(); });
}

void read_points(Scanner &in, int n, bool numbered, MeshBuilder &builder)
{
  for (int i = 0; i < n; ++i) {
    const std::vector<double> row = read_row(in, numbered ? 4 : 3, "a node");
    const double *x = &row[numbered ? 1 : 0];
    builder.add_node(numbered ? whole(in, row[0]) : i, {x[0], x[1], x[2]}, [&] { return in.place(); });
  }
  in.require_end(n, "nodes");
}

/// The count, and the rest of a TetGen header line.
std::pair<int, std::vector<double>> read_header(Scanner &in, int least, const char *what, int limit)
{
  const std::vector<double> header = read_row(in, least, "the header");
  return {in.checked_count(whole(in, header[0]), what, limit), header};
}

void read_tetgen_faces(const Path &file, int nodes_per_face, MeshBuilder &builder)
{
  Scanner in(file);
  const auto [n, header] = read_header(in, 1, "the number of faces", builder.size_limit());
  if (header.size() < 2 || header[1] == 0)
    return; // no markers
  for (int i = 0; i < n; ++i) {
    const std::vector<double> row = read_row(in, 5, "a face");
    add_row(in, builder, whole(in, row[0]), {2, 3, size_of(row) > nodes_per_face + 1 ? nodes_per_face : 3},
            row, 1, true);
  }
  in.require_end(n, "faces");
}

} // namespace

void read_carp(const Path &file, MeshBuilder &builder)
{
  Scanner points(with_extension(file, ".pts"));
  read_points(points, points.count("the number of nodes", builder.size_limit()), false, builder);

  const std::map<std::string, ElementKind, std::less<>> kinds{
      {"Ln", {1, 2, 2}}, {"Tr", {2, 3, 3}}, {"Qd", {2, 4, 4}}, {"Tt", {3, 4, 4}}, {"Hx", {3, 8, 8}}};
  Scanner in(with_extension(file, ".elem"));
  const int n = in.count("the number of elements", builder.size_limit());
  for (int e = 0; e < n; ++e) {
    const std::string_view type = in.word("an element");
    const auto kind = kinds.find(type);
    if (kind == kinds.end())
      throw unsupported_element(in.place(), in_quotes(type));
    std::vector<double> row = read_row(in, kind->second.nodes, "an element");
    if (kind->second.corners == 8) {
      // Writers differ in which way they run around the second face.
      const auto edge = [&](int a, int b) {
        return builder.point(whole(in, row[b])) - builder.point(whole(in, row[a]));
      };
      if (dot(cross(edge(0, 2), edge(1, 3)), cross(edge(4, 6), edge(5, 7))) < 0)
        std::swap(row[5], row[7]);
    }
    add_row(in, builder, e, kind->second, row, 0, true);
  }
  in.require_end(n, "elements");
}

void read_tetgen(const Path &file, MeshBuilder &builder)
{
  Scanner points(with_extension(file, ".node"));
  const auto [n_nodes, node_header] = read_header(points, 2, "the number of nodes", builder.size_limit());
  if (node_header[1] != 3)
    throw points.error("the nodes have ", node_header[1], " dimensions. Use a three-dimensional mesh.");
  read_points(points, n_nodes, true, builder);
  if (node_header.size() > 2 && node_header[2] > 0)
    builder.ignore("the nodes' attributes");

  Scanner in(with_extension(file, ".ele"));
  const auto [n, header] = read_header(in, 2, "the number of elements", builder.size_limit());
  if (header[1] != 4 && header[1] != 10)
    throw unsupported_element(in.place(), concat(header[1], " nodes"));
  const ElementKind kind{3, 4, static_cast<int>(header[1])};
  const bool tagged = header.size() > 2 && header[2] > 0;
  if (tagged && header[2] > 1)
    builder.ignore("the elements' attributes after the first");
  for (int e = 0; e < n; ++e) {
    const std::vector<double> row = read_row(in, 1 + kind.nodes + (tagged ? 1 : 0), "an element");
    add_row(in, builder, whole(in, row[0]), kind, row, 1, tagged);
  }
  in.require_end(n, "elements");

  std::error_code ignored;
  if (std::filesystem::exists(with_extension(file, ".face"), ignored))
    read_tetgen_faces(with_extension(file, ".face"), kind.nodes == 10 ? 6 : 3, builder);
}

void read_fibre_file(const Path &file, MeshBuilder &builder)
{
  Scanner in(file);
  const std::string extension = folded(file.extension().string());
  const bool is_lon = extension == ".lon";
  std::vector<double> row = read_row(in, 1, "the header");
  const bool has_header = row.size() == 1; // old .lon files have none
  const double header = row[0];
  const int width = extension == ".ortho" ? 9
                    : !is_lon             ? 3
                    : !has_header         ? size_of(row)
                    : header == 2         ? 6
                                          : 3;
  if (is_lon ? (has_header ? header != 1 && header != 2 : width != 3 && width != 6) : !has_header)
    throw in.error("the first line must be ",
                   is_lon ? "1 (fibres) or 2 (fibres and sheets)" : "the number of cells", ".");

  std::vector<Vec3> fibres, sheets;
  for (bool pending = !has_header; pending || !in.at_end(); pending = false) {
    if (!pending)
      row = read_row(in, width, "a fibre");
    if (size_of(row) != width)
      throw in.error("expected ", width, " numbers for a fibre but found ", row.size(),
                     ". Check the header.");
    fibres.emplace_back(row[0], row[1], row[2]);
    if (width > 3)
      sheets.emplace_back(row[3], row[4], row[5]);
  }
  if (!is_lon && header != size_of(fibres))
    throw in.error("the header announces ", header, " fibres, but there are ", fibres.size(),
                   ". The file is truncated or the count is wrong.");

  // openCARP has a row for each element, surface elements included.
  if (is_lon && size_of(fibres) == builder.n_elements()) {
    const std::vector<int> &rows = builder.element_of_cell();
    fibres = pick(fibres, rows);
    sheets = sheets.empty() ? sheets : pick(sheets, rows);
  }
  if (size_of(fibres) != builder.n_cells())
    throw input_error(file.string(), ": there are ", fibres.size(), " fibres, but the mesh has ",
                      builder.n_cells(),
                      " cells. Give one for each cell; check that the files belong together.");
  builder.set_fibres(fibres, sheets, true, file.string());
}

} // namespace dualbeat
