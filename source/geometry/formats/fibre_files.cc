#include <dualbeat/geometry/formats/tables.h>

namespace dualbeat {
namespace {

/// A row for each element: the fibre, and perhaps the sheet and its normal.
struct FibreRows {
  void add(const Scanner &in, const std::vector<double> &row, int width)
  {
    if (size_of(row) != width)
      throw in.error("expected ", width, " numbers for a fibre but found ", row.size(),
                     ". Check the header.");
    fibres.emplace_back(row[0], row[1], row[2]);
    if (width > 3)
      sheets.emplace_back(row[3], row[4], row[5]);
  }

  std::vector<Vec3> fibres, sheets;
};

Error bad_lon_header(const Scanner &in)
{
  return in.error("the first line must be 1 (fibres) or 2 (fibres and sheets).");
}

FibreRows read_lon(const Path &file)
{
  Scanner in(file);
  const std::vector<double> first = read_row(in, 1, "the header");
  const bool has_header = first.size() == 1; // old files have none
  if (has_header ? first[0] != 1 && first[0] != 2 : first.size() != 3 && first.size() != 6)
    throw bad_lon_header(in);
  const int width = has_header ? 3 * static_cast<int>(first[0]) : size_of(first);
  FibreRows rows;
  if (!has_header)
    rows.add(in, first, width);
  while (!in.at_end())
    rows.add(in, read_row(in, width, "a fibre"), width);
  return rows;
}

FibreRows read_binary_lon(const Path &file, int size_limit)
{
  Scanner in(file, [](std::string_view) { return true; });
  const CarpHeader header(in, 2);
  if (header.numbers[0] != 1 && header.numbers[0] != 2)
    throw bad_lon_header(in);
  const int width = 3 * static_cast<int>(header.numbers[0]),
            n = in.checked_count(header.numbers[1], "the number of fibres", size_limit);
  FibreRows rows;
  for (int i = 0; i < n; ++i)
    rows.add(in, read_binary_row(in, width, {"Float32", header.is_big_endian}, "a fibre"), width);
  in.require_end(n, "fibres");
  return rows;
}

/// In a plane, vectors have two components.
FibreRows read_chaste_fibres(const Path &file, bool has_sheets, bool is_planar)
{
  Scanner in(file, holds_chaste_binary);
  const TableHeader header(in, 1);
  if (header.numbers.size() != 1)
    throw in.error("the first line must be the number of cells.");
  FibreRows rows;
  const auto width_in = [&](int space) { return has_sheets ? space * space : space; };
  while (in.is_binary() ? size_of(rows.fibres) < header[0] : !in.at_end()) {
    const int width = width_in(is_planar ? 2 : 3);
    const std::vector<double> row = in.is_binary() ? read_binary_row(in, width, {"Float64", false}, "a fibre")
                                                   : read_row(in, width, "a fibre");
    if (size_of(row) == width_in(2))
      rows.add(in,
               has_sheets ? std::vector{row[0], row[1], 0.0, row[2], row[3], 0.0}
                          : std::vector{row[0], row[1], 0.0},
               has_sheets ? 6 : 3);
    else
      rows.add(in, row, width_in(3));
  }
  if (header[0] != size_of(rows.fibres))
    throw in.error("the header announces ", header[0], " fibres, but there are ", rows.fibres.size(),
                   ". The file is truncated or the count is wrong.");
  return rows;
}

} // namespace

void read_fibre_file(const Path &file, MeshBuilder &builder)
{
  const std::string extension = folded(file.extension().string());
  const bool is_carp = extension == ".lon" || extension == ".blon";
  const std::vector<Vec3> &points = builder.data().points;
  const bool is_planar = std::all_of(points.begin(), points.end(), [](const Vec3 &x) { return x[2] == 0; });
  auto [fibres, sheets] = extension == ".lon" ? read_lon(file)
                          : is_carp           ? read_binary_lon(file, builder.size_limit())
                                              : read_chaste_fibres(file, extension == ".ortho", is_planar);

  // openCARP has a row for each element, surface elements included.
  if (is_carp && size_of(fibres) == builder.n_elements()) {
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
