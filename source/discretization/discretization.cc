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
constexpr double steepest_fibre = 60; ///< degrees

/// deal.II's many small blocks would otherwise stay with the process.
void return_freed_memory()
{
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

/// Fibres are projected into a surface, which is a guess where they stand steeply on it.
void report_steep_fibres(const Mesh &mesh, const Origin &origin, Notes &notes)
{
  double flat = 0, steep = 0;
  for (int c = 0; c < mesh.n_cells(); ++c)
    if (mesh.shape(c).dimension == 2) {
      const Frame &given = mesh.fibres.frames[mesh.fibres.on_cells ? c : mesh.cell(c)[0]];
      ++(std::abs(dot(given.fibre, mesh.axis(c))) > std::sin(steepest_fibre * degree) ? steep : flat);
    }
  const auto [n_flat, n_steep] = reduced<2>(mesh.communicator(), {flat, steep}, MPI_SUM);
  if (n_steep > 0)
    notes.push_back(warning(origin.about("", "in ", n_steep, " of ", n_flat + n_steep,
                                         " surface cells the fibre leaves the surface by over ",
                                         steepest_fibre, "°. Its projection is used; check the fibres.")));
}

} // namespace

Discretization::Discretization(MPI_Comm comm, const GeometryParameters &geometry,
                               const Subdivision &subdivision, const DiscretizationParameters &parameters,
                               Notes &notes, const std::function<void(const MeshSize &)> &approve)
    : with_front_correction(parameters.corrects_fronts())
{
  const PhaseTimer timer(Phase::mesh);
  Domain domain = make_domain(comm, geometry, subdivision, notes, approve);
  function_space = std::make_shared<FunctionSpace>(domain.triangulation);
  nodes_and_cells = function_space->make_mesh(comm, std::move(domain));
  if (geometry.is_unstructured())
    if (Components found = connected_components(mesh(), [](int) { return true; }); found.count > 1)
      components = std::move(found);
  if (parameters.quadrature == DiscretizationParameters::Quadrature::gauss) {
    rule = QuadratureRule::gauss;
  } else if (geometry.is_unstructured()) {
    if (const double error = nodal_volume_error(space(), mesh()); error > tolerated_volume_error) {
      rule = QuadratureRule::corrected_nodal;
      notes.push_back(concat("The cells are skewed: the nodal rule would miss a cell's volume by up to ",
                             std::lround(100 * error), "%, so its corrected form is used."));
    }
  }
  set_fibres(geometry, notes);
  if (geometry.fibres.source != FibreParameters::Source::uniform || !geometry.is_unstructured())
    report_steep_fibres(mesh(), geometry.fibres.origin, notes);
}

void Discretization::set_fibres(const GeometryParameters &geometry, Notes &notes)
{
  using Source = FibreParameters::Source;
  const FibreParameters &parameters = geometry.fibres;
  Fibres &fibres = nodes_and_cells.fibres;
  const auto has_any = [&](const auto &is_wanted) {
    return on_any_rank(mesh().communicator(),
                       std::any_of(mesh().kinds.begin(), mesh().kinds.end(), is_wanted));
  };
  const bool is_cable = !has_any([](CellKind kind) { return kind != CellKind::line; });
  if (parameters.source == Source::uniform || is_cable) {
    const Vec3 fibre = normalized(parameters.direction);
    fibres = {std::vector(mesh().points.size(), Frame{fibre, perpendicular(fibre, {0, 0, 1})}), false, false};
  }
  const bool by_rule =
      parameters.source == Source::rule || !on_any_rank(mesh().communicator(), !fibres.frames.empty());
  if (!by_rule && !geometry.needs_coordinates)
    return;
  if (!has_any([](CellKind kind) { return shape_of(kind).dimension == 3; }))
    throw CollectiveError(parameters.origin.error(
        "Source", by_rule ? "fibres by rule need" : "depths and heights need",
        " the wall of a ventricle, and this mesh has no solids. ",
        by_rule ? "Give a Geometry/File/Fibre file or Fibre array, or set this entry to uniform; for "
                  "isotropic tissue, also make the conductivities along and across the fibres equal."
                : "Use no layer, and no Field of transmural or apicobasal."));
  notes.push_back(concat(by_rule ? "Fibres" : "Depths and heights", " follow the Laplace-Dirichlet rule."));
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
