#pragma once

#include <dualbeat/geometry/domain.h>
#include <dualbeat/geometry/triangulation.h>

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_values.h>

// Like geometry/triangulation.h, this header is for the code that works on deal.II's cells alone.

namespace dualbeat {

/// The continuous linear or trilinear functions on a Domain: deal.II's element, mapping and DoFs for one
/// scalar field.
class FunctionSpace {
public:
  /// Distributes the DoFs. Collective.
  FunctionSpace(std::shared_ptr<ParallelTriangulation> cells, int nodes_per_cell);

  /// The DoFs as nodes with their support points. Each cell's are in the order of the shape functions.
  /// Collective.
  Mesh make_mesh(const Domain &domain) const;

  const dealii::FiniteElement<3> &element() const { return dofs.get_fe(); }
  const dealii::Mapping<3> &mapping() const { return reference_cell.get_default_linear_mapping<3, 3>(); }
  bool has_hexahedra() const { return reference_cell.is_hyper_cube(); }
  /// Point q is the support point of shape function q.
  dealii::Quadrature<3> nodal_quadrature() const;
  /// Exact for the masses.
  dealii::Quadrature<3> gauss_quadrature() const { return reference_cell.get_gauss_type_quadrature<3>(2); }
  /// Cell c of the Mesh.
  dealii::Triangulation<3>::cell_iterator cell(int c) const { return {triangulation.get(), 0, c}; }

private:
  std::shared_ptr<ParallelTriangulation> triangulation;
  dealii::ReferenceCell reference_cell;
  dealii::DoFHandler<3> dofs;
};

/// Σ_a φ_a(q) D_a at a quadrature point of a cell, where D_a has the conductivities `sigma` along the fibre
/// frame at corner a. Unlike fibres, which have no sign, these tensors can be interpolated.
dealii::SymmetricTensor<2, 3> conductivity_at(const dealii::FEValues<3> &values, unsigned q, const Mesh &mesh,
                                              int cell, const Vec3 &sigma);

} // namespace dualbeat
