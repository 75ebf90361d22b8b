// The Bidomain solver on a triangulation of your own: a tube, like a vein's muscular sleeve, with a scar.
//
//     mpirun -n 2 own_triangulation tube.prm
//
// The program makes the cells, their ids and the fibres. All else is in the parameter file, as for the
// dualbeat program.

#include <dualbeat/own_triangulation.h>

#include <deal.II/base/mpi.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/grid/grid_generator.h>

#include <iostream>

using namespace dealii;

namespace {

constexpr double length = 0.6, inner_radius = 0.1, outer_radius = 0.14; // cm

// The tube lies along z. The parameter file refers to its first end by boundary id, and to the scar by
// material id.
void make_tube(Triangulation<3> &triangulation)
{
  GridGenerator::cylinder_shell(triangulation, length, inner_radius, outer_radius, 12, 10);
  triangulation.refine_global(2);
  for (const auto &cell : triangulation.active_cell_iterators()) {
    if (cell->center().distance(Point<3>(outer_radius, 0, 0.75 * length)) < 0.07)
      cell->set_material_id(1);
    for (const auto &face : cell->face_iterators())
      if (face->at_boundary() && face->center()[2] < 1e-9)
        face->set_boundary_id(1);
  }
}

} // namespace

int main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  try {
    parallel::distributed::Triangulation<3> triangulation(MPI_COMM_WORLD);
    make_tube(triangulation);

    dualbeat::TriangulationCase tube;
    tube.parameter_file = argc > 1 ? argv[1] : "tube.prm";
    tube.start = dualbeat::TriangulationCase::Start::overwrite;
    tube.surface_names = {{1, "inlet"}};
    // The fibres run along the tube, and the sheets around it.
    tube.fibres = [](const Triangulation<3>::active_cell_iterator &cell) {
      const Point<3> x = cell->center();
      return dualbeat::TriangulationCase::Directions{Point<3>(0, 0, 1), Point<3>(-x[1], x[0], 0)};
    };
    dualbeat::run_on_triangulation(MPI_COMM_WORLD, triangulation, tube);
  } catch (const dualbeat::CollectiveError &error) {
    // All ranks are here, so one message and a normal exit will do.
    if (Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
      std::cerr << "Error: " << error.what() << std::endl;
    return static_cast<int>(error.fault);
  } catch (const std::exception &error) {
    std::cerr << error.what() << std::endl;
    MPI_Abort(MPI_COMM_WORLD, 1);
  }
}
