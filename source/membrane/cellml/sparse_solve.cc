#include <dualbeat/membrane/cellml/sparse_solve.h>

#include <dualbeat/base/error.h>

namespace dualbeat::cellml {
namespace {

constexpr int most_updates = 20000;

int least_fill(const SymbolMatrix &rows, const std::vector<int> &remaining)
{
  std::vector<int> in_column(rows.size());
  for (const int i : remaining)
    for (const auto &entry : rows[i])
      ++in_column[entry.first];
  const auto fill = [&](int k) { return (size_of(rows[k]) - 1) * (in_column[k] - 1); };
  return *std::min_element(remaining.begin(), remaining.end(),
                           [&](int a, int b) { return fill(a) < fill(b); });
}

} // namespace

std::vector<Symbol> solve_sparse(SymbolMatrix rows, std::vector<Symbol> right)
{
  std::vector<int> remaining = index_range(size_of(rows)), order;
  for (int updates = 0; !remaining.empty();) {
    const int k = order.emplace_back(least_fill(rows, remaining));
    remaining.erase(std::find(remaining.begin(), remaining.end(), k));
    const Symbol inverse = 1.0 / rows[k].extract(k).mapped();
    right[k] *= inverse;
    for (auto &entry : rows[k])
      entry.second *= inverse;
    for (const int i : remaining)
      if (const auto below = rows[i].extract(k)) {
        right[i] -= below.mapped() * right[k];
        for (const auto &[j, value] : rows[k])
          rows[i][j] -= below.mapped() * value;
        updates += size_of(rows[k]);
      }
    if (updates > most_updates)
      throw input_error("solving for its coupled states exceeds the limit of ", most_updates,
                        " operations. Use a smaller model.");
  }
  for (auto k = order.rbegin(); k != order.rend(); ++k)
    for (const auto &[j, value] : rows[*k])
      right[*k] -= value * right[j];
  return right;
}

} // namespace dualbeat::cellml
