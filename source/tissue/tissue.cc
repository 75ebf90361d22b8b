#include <dualbeat/tissue/tissue.h>

#include <dualbeat/base/phase_timer.h>

namespace dualbeat {
namespace {

/// A scar keeps this share of the membrane's capacitance, without any current. That holds v at rest there and
/// keeps the equations regular, yet hardly loads the cells at its border.
constexpr double scar_capacitance = 1e-3;
constexpr double high_contrast = 500;

Epetra_Map potential_map(const Mesh &mesh, int n_fields)
{
  if (n_fields == 1)
    return mesh.nodes->map();
  std::vector<int> ids;
  for (int field = 0; field < n_fields; ++field)
    for (int node = 0; node < mesh.n_owned(); ++node)
      ids.push_back(n_fields * mesh.nodes->id_of(node) + field);
  return make_map(mesh.communicator(), ids);
}

/// Calls visit(cell, corner, row of the substructure's matrix).
template <class Visitor>
void for_each_corner(const Mesh &mesh, const MeshPart &part, const std::vector<int> &nodes,
                     std::vector<int> &row_of_node, Visitor visit)
{
  row_of_node.resize(mesh.points.size());
  for (int i = 0; i < size_of(nodes); ++i)
    row_of_node[nodes[i]] = i;
  for (int c = part.first_cell; c < part.end_cell; ++c)
    for (int q = 0; q < mesh.nodes_per_cell; ++q)
      visit(c, q, row_of_node[mesh.cell(c)[q]]);
}

double largest(const Vec3 &values)
{
  return std::max({values[0], values[1], values[2]});
}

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

Tissue::Tissue(const Mesh &mesh, const TissueParameters &parameters)
    : mesh(mesh), parameters(parameters), n_fields(parameters.n_fields()), map(potential_map(mesh, n_fields))
{
  const PhaseTimer timer(Phase::assembly);
  assign_materials();
  parts =
      assemble_stiffness(mesh, n_fields, [this](int cell, int field) { return conductivity(cell, field); });
  lump_mass();
}

void Tissue::assign_materials()
{
  materials = {make_material(parameters, nullptr, mesh.fibres.has_sheets)};
  for (const RegionParameters &region : parameters.regions)
    materials.push_back(make_material(parameters, &region, mesh.fibres.has_sheets));
  const int n_materials = size_of(materials);
  cell_materials.assign(mesh.n_cells(), bulk);
  for (int material = 1; material < n_materials; ++material)
    for (const int cell : materials[material].region->shape.cells(mesh))
      cell_materials[cell] = material;

  node_materials.assign(mesh.n_owned(), lifeless);
  for (int material = 0; material < n_materials; ++material) {
    materials[material].is_present = on_any_rank(mesh.communicator(), contains(cell_materials, material));
    if (materials[material].is_scar)
      continue;
    Vector touched(mesh.points.size());
    for (int c = 0; c < mesh.n_cells(); ++c)
      for (int a = 0; a < mesh.nodes_per_cell && cell_materials[c] == material; ++a)
        touched[mesh.cell(c)[a]] = 1;
    mesh.nodes->add_ghosts_to_owners(touched.data());
    for (int node = 0; node < mesh.n_owned(); ++node)
      if (touched[node] > 0)
        node_materials[node] = material;
  }
}

Vec3 Tissue::conductivity(int cell, int field) const
{
  const Material &material = material_of(cell);
  if (n_fields == 1)
    return material.effective_conductivity();
  return field == 0 ? material.intracellular : material.extracellular;
}

double Tissue::contrast() const
{
  double ratio = 1;
  for (int d = 0; d < 3; ++d) {
    double low = HUGE_VAL, high = 0;
    for (const Material &material : materials)
      if (material.is_present && (n_fields == 2 || !material.is_scar)) {
        low = std::min(low, material.total_conductivity()[d]);
        high = std::max(high, material.total_conductivity()[d]);
      }
    ratio = std::max(ratio, high / low);
  }
  return ratio;
}

bool Tissue::has_high_contrast() const
{
  return contrast() > high_contrast;
}

void Tissue::lump_mass()
{
  mass.assign(mesh.points.size(), 0);
  capacitance = excitable_mass = mass;
  std::vector<int> scratch;
  for (int s = 0; s < size_of(parts); ++s) {
    std::array<double, 8> volumes{};
    Vector &share = part_capacitances.emplace_back(parts[s].nodes.size());
    for_each_corner(mesh, mesh.parts[s], parts[s].nodes, scratch, [&](int cell, int corner, int row) {
      if (corner == 0)
        volumes = corner_volumes(mesh, cell);
      const double volume = volumes[corner];
      const bool is_scar = material_of(cell).is_scar;
      const double farads = volume * parameters.capacitance_per_volume() * (is_scar ? scar_capacitance : 1);
      excitable_mass[parts[s].nodes[row]] += is_scar ? 0 : volume;
      mass[parts[s].nodes[row]] += volume;
      capacitance[parts[s].nodes[row]] += farads;
      share[row] += farads;
    });
  }
  for (Vector *lumped : {&mass, &excitable_mass, &capacitance}) {
    mesh.nodes->add_ghosts_to_owners(lumped->data());
    lumped->resize(mesh.n_owned());
  }
}

void Tissue::transmembrane_potential(const Vector &u, Vector &v) const
{
  const int n = mesh.n_owned();
  v.resize(n);
  if (n_fields == 1)
    v = u;
  else
    std::transform(u.begin(), u.begin() + n, u.begin() + n, v.begin(), std::minus<>());
}

std::vector<Substructure> Tissue::substructures(bool coupled) const
{
  const int fields = coupled ? n_fields : 1;
  std::vector<Substructure> result(parts.size());
  std::vector<int> scratch;
  for (int s = 0; s < size_of(parts); ++s) {
    Substructure &local = result[s];
    const std::vector<int> &nodes = parts[s].nodes;
    for (const int node : nodes)
      for (int field = 0; field < fields; ++field) {
        if (!mesh.is_box_corner.empty() && mesh.is_box_corner[node])
          local.corners.push_back(size_of(local.dofs));
        local.dofs.push_back(fields * mesh.nodes->id_of(node) + field);
        local.fields.push_back(field);
        local.coordinates.push_back(mesh.points[node]);
      }

    // The largest conductivity in the cells at the node: the paper's, if it is constant on the substructure.
    local.rho.assign(local.dofs.size(), 1e-12);
    std::array<double, 2> of_cell{};
    for_each_corner(mesh, mesh.parts[s], nodes, scratch, [&](int cell, int corner, int row) {
      for (int field = 0; field < fields; ++field) {
        if (corner == 0)
          of_cell[field] =
              largest(coupled ? conductivity(cell, field) : conductivity(cell, 0) + conductivity(cell, 1));
        local.rho[fields * row + field] = std::max(local.rho[fields * row + field], of_cell[field]);
      }
    });
  }
  return result;
}

SparseMatrix Tissue::local_jacobian(int part, const Vector &rates) const
{
  const PartMatrices &local = parts[part];
  SparseMatrix matrix;
  matrix.n_columns = n_fields * size_of(local.nodes);
  std::vector<std::pair<int, double>> row;
  for (int i = 0; i < size_of(local.nodes); ++i)
    for (int field = 0; field < n_fields; ++field) {
      row.clear();
      local.stiffness[field].for_each_in_row(
          i, [&](int j, double value) { row.emplace_back(n_fields * j + field, value); });
      const double d = part_capacitances[part][i] * rates[local.nodes[i]];
      for (int other = 0; other < n_fields; ++other)
        row.emplace_back(n_fields * i + other, other == field ? d : -d);
      matrix.append_row(row);
    }
  return matrix;
}

SparseMatrix Tissue::local_bulk_stiffness(int part) const
{
  SparseMatrix sum = parts[part].stiffness[0];
  add_scaled(sum.values, 1, parts[part].stiffness[1].values);
  return sum;
}

} // namespace dualbeat
