#include <dualbeat/discretization/discretization.h>

#include <dualbeat/base/phase_timer.h>
#include <dualbeat/base/precondition.h>
#include <dualbeat/discretization/calculus.h>
#include <dualbeat/discretization/function_space.h>
#include <dualbeat/geometry/fibres/rule_based.h>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace dualbeat {
namespace {

constexpr double tolerated_volume_error = 0.01;

/// deal.II's many small blocks would otherwise stay with the process.
void return_freed_memory()
{
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

} // namespace

Discretization::Discretization(MPI_Comm comm, const GeometryParameters &geometry,
                               const Subdivision &subdivision, const DiscretizationParameters &parameters,
                               Notes &notes, const std::function<void(const MeshSize &)> &approve)
    : with_front_correction(parameters.corrects_fronts())
{
  const PhaseTimer timer(Phase::mesh);
  {
    const Domain domain = make_domain(comm, geometry, subdivision, notes, approve);
    function_space = std::make_shared<FunctionSpace>(domain.triangulation, domain.nodes_per_cell);
    nodes_and_cells = function_space->make_mesh(domain);
  }
  if (parameters.quadrature == DiscretizationParameters::Quadrature::gauss) {
    rule = QuadratureRule::gauss;
  } else if (geometry.is_unstructured() && space().has_hexahedra()) {
    if (const double error = nodal_volume_error(space(), mesh()); error > tolerated_volume_error) {
      rule = QuadratureRule::corrected_nodal;
      notes.push_back(concat("The hexahedra are skewed: the nodal rule would miss a cell's volume by up to ",
                             std::lround(100 * error), "%, so its corrected form is used."));
    }
  }
  set_fibres(geometry, notes);
}

void Discretization::set_fibres(const GeometryParameters &geometry, Notes &notes)
{
  using Source = FibreParameters::Source;
  const FibreParameters &parameters = geometry.fibres;
  Fibres &fibres = nodes_and_cells.fibres;
  if (parameters.source == Source::uniform) {
    const Vec3 fibre = normalized(parameters.direction);
    fibres = {std::vector(mesh().points.size(), Frame{fibre, perpendicular(fibre, {0, 0, 1})}), false, false};
  }
  const bool by_rule =
      parameters.source == Source::rule || !on_any_rank(mesh().communicator(), !fibres.frames.empty());
  if (!by_rule && !geometry.needs_coordinates)
    return;
  notes.push_back(concat(by_rule ? "Fibres" : "Layers", " follow the Laplace-Dirichlet rule."));
  WallAnatomy anatomy = apply_rule(mesh(), ElementCalculus(*this), parameters, notes);
  nodes_and_cells.depths = std::move(anatomy.depths);
  nodes_and_cells.heights = std::move(anatomy.heights);
  if (by_rule)
    fibres = std::move(anatomy.fibres);
}

const FunctionSpace &Discretization::space() const
{
  expect(function_space != nullptr, "The finite elements have been released.");
  return *function_space;
}

Assembly Discretization::assemble(int n_fields, const ConductivityField &conductivity,
                                  const std::optional<FrontField> &fronts) const
{
  return assemble_substructures(space(), mesh(), rule, n_fields, conductivity, fronts);
}

void Discretization::release()
{
  function_space.reset();
  return_freed_memory();
}

} // namespace dualbeat
