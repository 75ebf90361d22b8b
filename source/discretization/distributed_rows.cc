#include <dualbeat/discretization/assembly.h>

namespace dualbeat {

DistributedRows assemble_rows(const Mesh &mesh, const std::vector<PartMatrices> &parts, int field)
{
  const Overlap &nodes = *mesh.nodes;
  struct Occurrence {
    int node, part, row;
  };
  std::vector<Occurrence> occurrences;
  ByRank<MatrixEntry> outgoing;
  for (int s = 0; s < size_of(parts); ++s)
    for (int i = 0; i < size_of(parts[s].nodes); ++i)
      if (const int node = parts[s].nodes[i]; node < nodes.n_owned())
        occurrences.push_back({node, s, i});
      else
        parts[s].stiffness[field].for_each_in_row(i, [&](int j, double value) {
          outgoing[nodes.owner_of_ghost(node)].push_back(
              {nodes.id_of(node), nodes.id_of(parts[s].nodes[j]), value});
        });
  std::stable_sort(occurrences.begin(), occurrences.end(),
                   [](const auto &a, const auto &b) { return a.node < b.node; });

  std::vector<MatrixEntry> received;
  for (const auto &message : some_to_some(mesh.communicator(), outgoing))
    received.insert(received.end(), message.second.begin(), message.second.end());
  std::vector<int> ids;
  for (int node = nodes.n_owned(); node < nodes.size(); ++node)
    ids.push_back(nodes.id_of(node));
  for (const MatrixEntry &entry : received)
    ids.push_back(entry.column);
  const auto columns = std::make_shared<Overlap>(nodes.map(), ids);
  for (MatrixEntry &entry : received)
    entry = {nodes.index_of(entry.row), columns->index_of(entry.column), entry.value};
  const SparseMatrix from_others = SparseMatrix::from_entries(nodes.n_owned(), columns->size(), received);

  DistributedRows rows{columns, {}};
  rows.matrix.n_columns = columns->size();
  std::vector<std::pair<int, double>> row;
  auto next = occurrences.begin();
  for (int node = 0; node < nodes.n_owned(); ++node) {
    row.clear();
    for (; next != occurrences.end() && next->node == node; ++next) {
      const PartMatrices &part = parts[next->part];
      part.stiffness[field].for_each_in_row(next->row, [&](int j, double value) {
        const int other = part.nodes[j];
        row.emplace_back(other < nodes.n_owned() ? other : columns->index_of(nodes.id_of(other)), value);
      });
    }
    from_others.for_each_in_row(node, [&](int j, double value) { row.emplace_back(j, value); });
    rows.matrix.append_row(row);
  }
  return rows;
}

} // namespace dualbeat
