// Tissue with tabulated membranes against the same with exact ones.

#include <testing.h>

using namespace dualbeat;
using namespace testing;

void run_test(MPI_Comm comm)
{
  // With two substructures, a third rank owns nothing.
  const Settings wall{"Geometry/Cells=14,6,6",
                      "Geometry/Slab/Size=0.21,0.06,0.06",
                      "DD/Subdomains=2,1,1",
                      "Time/End=6",
                      "Stimulus S/Radius=0.05",
                      "Region Endo/Shape=layer",
                      "Region Endo/Depth range=0,0.34",
                      "Region Endo/Cell type=endo",
                      "Region Scar/Type=scar",
                      "Region Scar/Center=0.15,0.06,0.06",
                      "Region Scar/Radius=0.04"};
  for (const std::string model : {"luo-rudy-1991", "ten-tusscher-2006"}) {
    const Settings settings = wall + Settings{"Tissue/Ionic model=" + model};
    Simulation tables(comm, settings), exact(comm, settings + Settings{"Tissue/Membrane evaluation=exact"});
    check(model + ", tables are the default", tables.membrane.table_error() && !exact.membrane.table_error());
    check_small(model + ", potentials in mV",
                largest_difference(tables.run().stepper.potentials(), exact.run().stepper.potentials()),
                0.01);
    check(model + ", a wave ran", tables.measurements.state().v_mean > -40);
    check_between(model + ", Newton's iterations",
                  double(tables.effort.newton_iterations) / double(exact.effort.newton_iterations), 0.9, 1.1);
    for (const std::string strict : {"Solver/Strategy=classical", "Solver/Newton/Tolerance=1e-6"})
      check(concat(model, ", none with ", strict),
            !Simulation(comm, settings + Settings{strict}).membrane.table_error());
  }

  const Problem layered(comm, {"Geometry/Type=ellipsoid", "Geometry/Cells=3,4,10", "Region Mid/Shape=layer",
                               "Region Mid/Depth range=0.3,0.7"});
  const std::vector<int> &numbers = layered.tissue.materials.cell_numbers();
  check("a layer of a curved wall",
        global_count(comm, std::count(numbers.begin(), numbers.end(), 1)) == 3L * 4 * 4);
}
