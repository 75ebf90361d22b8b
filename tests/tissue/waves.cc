// Plane waves against closed forms.

#include <testing.h>

#include <dualbeat/discretization/dipole_weights.h>
#include <dualbeat/discretization/points.h>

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
  Trial cable(comm, Settings{concat("Geometry/Cells=", cells, ",1,1"),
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
  Trial bar(comm, {"Geometry/Cells=100,6,6", "Geometry/Slab/Size=1,0.3,0.3", "Geometry/Fibres/Source=uniform",
                   "Tissue/Model=monodomain", "Tissue/rogers-mcculloch/eta_1=0", "Stimulus S/Shape=box",
                   "Stimulus S/Upper corner=0.1,1,1", "Electrode Ahead/Position=2,0.15,0.15",
                   "Electrode Behind/Position=-1,0.15,0.15", "Measurements/Bath conductivity=5"});
  const double front = bar.run(8).overview.v_mean / 100;
  const auto potential = [](double distance) {
    const double solid_angle = 4 * std::asin(0.09 / (0.09 + 4 * distance * distance));
    return 3 * 100 * solid_angle / (4 * pi * 5);
  };
  check_close("pseudo-ECG ahead of the front", bar.row("ecg.csv")[1], potential(2 - front), 0.002);
  check_close("pseudo-ECG behind it", bar.row("ecg.csv")[2], -potential(1 + front), 0.002);
}

/// For v = x in a box, the pseudo-ECG is that of charges σ_i / (4π σ_b) per area on its two ends.
void test_ecg_near_tissue(MPI_Comm comm)
{
  const Vec3 size(0.1, 0.08, 0.06);
  const auto end_potential = [&](double x, const Vec3 &p) {
    double sum = 0;
    for (int corner = 0; corner < 4; ++corner) {
      const double y = (corner & 1) * size[1] - p[1], z = (corner >> 1) * size[2] - p[2],
                   d = std::abs(x - p[0]);
      const double r = std::sqrt(y * y + z * z + d * d);
      sum += (corner % 3 == 0 ? 1 : -1) *
             (y * std::log(z + r) + z * std::log(y + r) - d * std::atan2(y * z, d * r));
    }
    return sum;
  };
  using Cells = BoxFile::Cells;
  for (const auto &[name, cells] : {std::pair("cubes", Cells::hexahedra),
                                    {"tetrahedra", Cells::tetrahedra},
                                    {"skewed hexahedra", Cells::skewed},
                                    {"mixed solids", Cells::mixed}}) {
    const BoxFile box({5, 4, 3}, cells, 0,
                      [&](const Vec3 &s) { return Vec3(size[0] * s[0], size[1] * s[1], size[2] * s[2]); });
    const Problem problem(comm, box.settings());
    Vector errors;
    for (const Vec3 &p : {Vec3(0.02, 0.04, 0.06001), Vec3(0.1005, 0.033, 0.021), Vec3(1, 0.5, -0.3)}) {
      const Vector weights = dipole_weights(
          problem.discretization, [](int) { return (1 / (8 * pi)) * Vec3(3, 0.3, 0.03); }, {{p}})[0];
      double potential = 0;
      for (int i = 0; i < size_of(weights); ++i)
        potential += weights[i] * problem.mesh.points[i][0];
      errors.push_back(global_sum(comm, potential) /
                           (3 / (8 * pi) * (end_potential(0, p) - end_potential(size[0], p))) -
                       1);
    }
    check_small(concat("pseudo-ECG near and far, ", name), largest_magnitude(errors), 1e-3);
    const Vector &mass = problem.tissue.mass();
    check_close(concat("volume, ", name), global_sum(comm, std::accumulate(mass.begin(), mass.end(), 0.0)),
                4.8e-4, 1e-12);
  }
}

} // namespace

void run_test(MPI_Comm comm)
{
  test_speeds(comm);
  test_ecg(comm);
  test_ecg_near_tissue(comm);
}
