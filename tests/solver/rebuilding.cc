// The fast strategy replaces its preconditioner when the iteration counts say so, and still gets the answer.

#include <testing.h>

using namespace dualbeat;
using namespace testing;

void run_test(MPI_Comm comm)
{
  // With σ_i far above σ_e, the unknowns (v, u_e) no longer decouple the fields.
  const Settings stiff{"Geometry/Cells=12,12,12",
                       "Geometry/Slab/Size=0.12,0.12,0.12",
                       "DD/Subdomains=2,2,2",
                       "Stimulus S/Radius=0.04",
                       "Tissue/Intracellular conductivities=30000,30000,30000",
                       "Time/End=0.5"};
  Simulation fast(comm, stiff), classical(comm, stiff + Settings{"Solver/Strategy=classical"});
  check("a weak split preconditioner is given up", fast.run().stepper.linear_solver().factorizations() == 2);
  check_close("with the same answer", fast.measurements.state().v_mean,
              classical.run().measurements.state().v_mean, 1e-4);

  // Factors built for a step of 1e-4 ms are far off for one of 0.1 ms.
  Simulation stale(comm, {"Geometry/Slab/Size=0.16,0.16,0.16", "Solver/Fields=coupled", "Time/Step=1e-4"});
  stale.run(2e-4).parameters->time.step = 0.1;
  check_between("stale factors are rebuilt, but not often",
                stale.run(3).stepper.linear_solver().factorizations(), 2, 3);
}
