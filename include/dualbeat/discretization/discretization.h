#pragma once

#include <dualbeat/discretization/assembly.h>
#include <dualbeat/discretization/parameters.h>
#include <dualbeat/geometry/components.h>
#include <dualbeat/geometry/make_domain.h>

namespace dualbeat {

/// From the parameters to the finite elements: the triangulation, the DoFs and the fibres.
///
/// deal.II's objects are needed only while a run is set up, and take more memory than the matrices. After
/// `release`, only `mesh`, `pieces` and `corrects_fronts` may be called. All other functions are collective.
class Discretization {
public:
  /// `approve` is called on all ranks before the large allocations, and may throw.
  Discretization(MPI_Comm comm, const GeometryParameters &geometry, const Subdivision &subdivision,
                 const DiscretizationParameters &parameters, Notes &notes,
                 const std::function<void(const MeshSize &)> &approve = {});

  const Mesh &mesh() const { return nodes_and_cells; }
  /// Those of the whole mesh. With only one, no node is listed.
  const Components &pieces() const { return components; }
  bool corrects_fronts() const { return with_front_correction; }
  const FunctionSpace &space() const;
  Assembly assemble(int n_fields, const ConductivityField &conductivity,
                    const std::optional<FrontField> &fronts = {}) const;
  void release();

private:
  void set_fibres(const GeometryParameters &geometry, Notes &notes);

  bool with_front_correction;
  std::shared_ptr<const FunctionSpace> function_space;
  Mesh nodes_and_cells;
  Components components{1, {}};
  QuadratureRule rule = QuadratureRule::nodal;
};

} // namespace dualbeat
