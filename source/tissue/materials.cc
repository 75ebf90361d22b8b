#include <dualbeat/tissue/materials.h>

namespace dualbeat {
namespace {

Material make_material(const TissueParameters &parameters, const RegionParameters *region, bool has_sheets)
{
  Material material{region, region != nullptr && region->type == RegionParameters::Type::scar, false,
                    parameters.intracellular, parameters.extracellular};
  Vec3 &inner = material.intracellular, &outer = material.extracellular;
  if (region != nullptr) {
    inner = (material.is_scar ? 0 : region->conductivity_factor) * region->intracellular.value_or(inner);
    outer = region->conductivity_factor * region->extracellular.value_or(outer);
  }
  if (!has_sheets) {
    inner[2] = inner[1];
    outer[2] = outer[1];
  }
  return material;
}

} // namespace

Vec3 Material::effective_conductivity() const
{
  Vec3 result;
  for (int d = 0; d < 3; ++d)
    result[d] = intracellular[d] * (extracellular[d] / (intracellular[d] + extracellular[d]));
  return result;
}

Materials::Materials(const Mesh &mesh, const TissueParameters &parameters)
    : n_fields(parameters.n_fields()), list{make_material(parameters, nullptr, mesh.fibres.has_sheets)},
      by_cell(mesh.n_cells(), bulk), by_node(mesh.n_owned(), no_membrane)
{
  for (const RegionParameters &region : parameters.regions) {
    for (const int cell : region.shape.cells(mesh))
      by_cell[cell] = size();
    list.push_back(make_material(parameters, &region, mesh.fibres.has_sheets));
  }
  for (int number = 0; number < size(); ++number) {
    list[number].is_present = on_any_rank(mesh.communicator(), contains(by_cell, number));
    if (list[number].is_scar)
      continue;
    std::vector<double> touched(mesh.points.size());
    for (int c = 0; c < mesh.n_cells(); ++c)
      if (by_cell[c] == number)
        for (int a = 0; a < mesh.nodes_per_cell; ++a)
          touched[mesh.cell(c)[a]] = 1;
    mesh.nodes->add_ghosts_to_owners(touched.data());
    for (int node = 0; node < mesh.n_owned(); ++node)
      if (touched[node] > 0)
        by_node[node] = number;
  }
}

Vec3 Materials::conductivity(int cell, int field) const
{
  const Material &material = of_cell(cell);
  if (n_fields == 1)
    return material.effective_conductivity();
  return field == 0 ? material.intracellular : material.extracellular;
}

double Materials::contrast() const
{
  double ratio = 1;
  for (int d = 0; d < 3; ++d) {
    double low = HUGE_VAL, high = 0;
    for (const Material &material : list)
      if (material.is_present && (n_fields == 2 || !material.is_scar)) {
        low = std::min(low, material.total_conductivity()[d]);
        high = std::max(high, material.total_conductivity()[d]);
      }
    ratio = std::max(ratio, high / low);
  }
  return ratio;
}

} // namespace dualbeat
