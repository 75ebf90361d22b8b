// Plane waves against closed forms.

#include <testing.h>

using namespace dualbeat;
using namespace testing;

namespace {

/// Without recovery, Rogers-McCulloch is Nagumo's equation, whose front speed is known.
double nagumo_speed(double sigma_i, double sigma_e)
{
  const double diffusivity = sigma_i * sigma_e / (sigma_i + sigma_e) / 1000, rate = 1.2 * 100 / 13;
  return std::sqrt(2 * rate * diffusivity) * (0.5 - 0.13);
}

/// Between two points of a cable along x.
double speed(MPI_Comm comm, double length, int cells, double end, const Settings &settings)
{
  const double h = length / cells;
  Simulation cable(comm, Settings{concat("Geometry/Cells=", cells, ",1,1"),
                                  concat("Geometry/Slab/Size=", length, ",", h, ",", h),
                                  "Geometry/Fibres/Source=uniform", concat("Stimulus S/Radius=", length / 8),
                                  concat("Probe A/Position=", 0.4 * length, ",0,0"),
                                  concat("Probe B/Position=", 0.8 * length, ",0,0")} +
                             settings);
  cable.run(end);
  return 0.4 * length / (cable.activation_time("B") - cable.activation_time("A"));
}

void test_speeds(MPI_Comm comm)
{
  const Settings nagumo{"Tissue/rogers-mcculloch/eta_1=0", "Time/Step=0.01"};
  const Settings across = nagumo + Settings{"Geometry/Fibres/Direction=0,1,0"};
  const Settings fourfold{"Tissue/Intracellular conductivities=12,1.261,1",
                          "Tissue/Extracellular conductivities=8,5.4056,1"};
  check_close("along the fibres", speed(comm, 0.5, 200, 8, nagumo), nagumo_speed(3, 2), 0.01);
  check_close("across the fibres", speed(comm, 0.25, 200, 9, across), nagumo_speed(0.31525, 1.3514), 0.01);
  check_close("along, at four times the conductivity", speed(comm, 1, 400, 8, nagumo + fourfold),
              2 * nagumo_speed(3, 2), 0.01);
  check_close("across, at four times the conductivity", speed(comm, 0.5, 400, 9, across + fourfold),
              2 * nagumo_speed(0.31525, 1.3514), 0.01);
  check_close("monodomain", speed(comm, 0.5, 200, 8, nagumo + Settings{"Tissue/Model=monodomain"}),
              nagumo_speed(3, 2), 0.01);

  // Ventricular tissue conducts at 0.05 to 0.08 cm/ms along its fibres.
  for (const std::string method : {"cg", "gmres"})
    for (const std::string strategy : {"classical", "fast"})
      check_between(concat("Luo-Rudy at the paper's step, ", strategy, ", ", method),
                    speed(comm, 0.8, 80, 12,
                          {"Tissue/Ionic model=luo-rudy-1991", "Solver/Krylov/Method=" + method,
                           "Solver/Strategy=" + strategy}),
                    0.05, 0.08);
}

/// A plane front is a dipole layer, whose potential is σ_i Δv Ω / (4π σ_b) where it fills the solid angle Ω.
void test_ecg(MPI_Comm comm)
{
  Simulation bar(comm,
                 {"Geometry/Cells=100,6,6", "Geometry/Slab/Size=1,0.3,0.3", "Geometry/Fibres/Source=uniform",
                  "Tissue/Model=monodomain", "Tissue/rogers-mcculloch/eta_1=0", "Stimulus S/Shape=box",
                  "Stimulus S/Upper corner=0.1,1,1", "Electrode Ahead/Position=2,0.15,0.15",
                  "Electrode Behind/Position=-1,0.15,0.15", "Measurements/Bath conductivity=5"});
  const double front = bar.run(8).measurements.state().v_mean / 100;
  const auto potential = [](double distance) {
    const double solid_angle = 4 * std::asin(0.09 / (0.09 + 4 * distance * distance));
    return 3 * 100 * solid_angle / (4 * pi * 5);
  };
  check_close("pseudo-ECG ahead of the front", bar.measurements.electrode_row[1], potential(2 - front),
              0.002);
  check_close("pseudo-ECG behind it", bar.measurements.electrode_row[2], -potential(1 + front), 0.002);
}

} // namespace

void run_test(MPI_Comm comm)
{
  test_speeds(comm);
  test_ecg(comm);
}
