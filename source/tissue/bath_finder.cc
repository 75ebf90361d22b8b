#include <dualbeat/tissue/bath_finder.h>

namespace dualbeat {

BathFinder make_bath_finder(const TissueParameters &parameters)
{
  const std::deque<RegionParameters> &regions = parameters.regions;
  BathFinder finder;
  // About so with ten Tusscher's cells. Without u_e, a bath costs only in the set-up.
  finder.tissue_weight = parameters.n_fields() == 2 ? 3 : 8;
  if (parameters.has_bath())
    finder.numbers = [&regions](const MeshData &mesh) {
      std::vector<int> numbers(mesh.n_cells());
      for (int r = 0; r < size_of(regions); ++r)
        if (const RegionParameters &region = regions[r];
            contains(std::array{"ball", "box", "tag"}, region.shape.kind))
          for (const int c : region.shape.cells_among(mesh))
            if (region.is_bath() || (numbers[c] > 0 && regions[numbers[c] - 1].shape.kind != "tag"))
              numbers[c] = region.is_bath() ? r + 1 : 0;
      return numbers;
    };
  finder.needs_no_fibres = [&regions, numbers = finder.numbers](const MeshData &mesh) {
    std::vector<bool> is_exempt(mesh.n_cells());
    if (numbers)
      std::copy_n(numbers(mesh).begin(), is_exempt.size(), is_exempt.begin());
    for (const RegionParameters &region : regions) {
      const Vec3 sigma = region.extracellular.value_or(Vec3(1, 2, 3));
      if (region.type == RegionParameters::Type::scar && region.shape.kind == "tag" && sigma[0] == sigma[1] &&
          sigma[0] == sigma[2])
        for (const int c : region.shape.cells_among(mesh))
          is_exempt[c] = true;
    }
    return is_exempt;
  };
  return finder;
}

} // namespace dualbeat
