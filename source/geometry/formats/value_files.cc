#include <dualbeat/geometry/formats/value_files.h>

#include <dualbeat/geometry/formats/tables.h>

namespace dualbeat {

MeshArray read_value_file(const ArrayRequest &request, int n_nodes, int n_cells, int n_elements,
                          const std::vector<int> &element_of_cell)
{
  if (!is_file(request.file))
    throw request.origin.error("File", "there is no file ", in_quotes(request.file.string()),
                               ". A relative path starts from the parameter file.");
  Scanner in(request.file);
  std::vector<double> values;
  while (!in.at_end()) {
    const std::vector<double> row = read_row(in, 1, "a value");
    if (row.size() > 1)
      throw in.error("expected one number but found ", row.size(), ". Give one on each line.");
    values.push_back(row[0]);
  }
  const auto fits = [&](int n) { return n == n_nodes || n == n_cells || n == n_elements; };
  if (const int n = size_of(values); !fits(n) && fits(n - 1) && values[0] == n - 1) // a count on top
    values.erase(values.begin());
  const int n = size_of(values);
  if (!fits(n))
    throw request.origin.error("File", request.file.string(), " has ", n, " values, but the mesh has ",
                               n_nodes, " nodes and ", n_cells,
                               " cells. Give one for each node or each cell.");
  return {request.name, n != n_nodes, n == n_nodes || n == n_cells ? values : pick(values, element_of_cell)};
}

} // namespace dualbeat
