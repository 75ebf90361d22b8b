#pragma once

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

namespace dualbeat {

/// Indices are `int` throughout, as in Epetra, METIS and CHOLMOD.
template <class Container>
int size_of(const Container &container)
{
  return static_cast<int>(container.size());
}

template <class T>
void sort_unique(std::vector<T> &values)
{
  std::sort(values.begin(), values.end());
  values.erase(std::unique(values.begin(), values.end()), values.end());
}

/// Where `value` stands, or would stand, in a sorted vector.
template <class T>
int position_in(const std::vector<T> &sorted, const T &value)
{
  return static_cast<int>(std::lower_bound(sorted.begin(), sorted.end(), value) - sorted.begin());
}

template <class Container, class T>
bool contains(const Container &container, const T &value)
{
  return std::find(container.begin(), container.end(), value) != container.end();
}

/// 0, 1, ..., n - 1.
inline std::vector<int> index_range(int n)
{
  std::vector<int> indices(n);
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

/// values[indices[0]], values[indices[1]], ...
template <class T>
std::vector<T> pick(const std::vector<T> &values, const std::vector<int> &indices)
{
  std::vector<T> picked;
  picked.reserve(indices.size());
  for (const int i : indices)
    picked.push_back(values[i]);
  return picked;
}

/// The place of each of 0 ... n - 1 in `indices`, or -1.
inline std::vector<int> inverse_indices(const std::vector<int> &indices, int n)
{
  std::vector<int> inverse(n, -1);
  for (int i = 0; i < size_of(indices); ++i)
    inverse[indices[i]] = i;
  return inverse;
}

/// Union-find, whose representative is the smallest member.
class DisjointSets {
public:
  explicit DisjointSets(int n) : parent(index_range(n)) {}
  int find(int i)
  {
    while (parent[i] != i)
      i = parent[i] = parent[parent[i]];
    return i;
  }
  void join(int a, int b)
  {
    a = find(a);
    b = find(b);
    parent[std::max(a, b)] = std::min(a, b);
  }

private:
  std::vector<int> parent;
};

} // namespace dualbeat
