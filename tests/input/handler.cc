// The entries live on a ParameterHandler with real patterns, and the public classes check their arguments.

#include <testing.h>

#include <dualbeat/dual_primal/bddc.h>

#include <deal.II/base/parameter_handler.h>

using namespace dualbeat;
using namespace testing;

namespace {

bool throws(const std::function<void()> &work)
{
  try {
    work();
  } catch (const std::exception &) {
    return true;
  }
  return false;
}

void test_handler(MPI_Comm comm)
{
  const auto parameters =
      read_parameters(comm, "", {"time/STEP=2e-2", "Solver/Method=ML", "Probe a.b/Position=0,0,1e-1"});
  auto &handler = const_cast<dealii::ParameterHandler &>(parameters->root.handler());
  check("it has the values", handler.get_double({"Time"}, "Step") == 0.02 &&
                                 handler.get({"Solver"}, "Method") == "ml" &&
                                 handler.get({"Probe a.b"}, "Position") == "0, 0, 0.1");
  handler.parse_input_from_string("subsection Geometry\nset Cells = 3, 4, 5\nend");
  check("the variables get theirs from it", parameters->geometry.cells == GridIndex{3, 4, 5});
  for (const std::string bad :
       {"Time\nset Step = -1", "Geometry\nset Cells = 3, 4", "Solver\nset Method = lu"})
    check("its pattern refuses " + bad.substr(bad.find("set")),
          throws([&] { handler.parse_input_from_string("subsection " + bad + "\nend"); }));

  std::mt19937 generator(13);
  bool exact = true;
  for (const double x : random_vector(50, generator)) {
    const double value = x * std::pow(10, 11 * std::sin(1e3 * x));
    exact &=
        read_parameters(comm, "", {"Stimulus S/Amplitude=" + to_text(value)})->stimuli[0].amplitude == value;
  }
  check("numbers pass through it exactly", exact);
}

void test_preconditions(MPI_Comm comm)
{
  SparseMatrix matrix = SparseMatrix::from_entries(2, 2, {{0, 0, 1}, {1, 1, 2}});
  check("an entry outside the pattern", throws([&] { matrix.at(0, 1) = 0; }) && matrix.at(1, 1) == 2);
  check("an entry outside the matrix", throws([] { SparseMatrix::from_entries(2, 2, {{2, 0, 1}}); }));

  const Problem tissue(comm, {"Geometry/Cells=4,4,2", "DD/Subdomains=2,2,1"});
  SubstructuredProblem short_rho = tissue.substructured(), wrong_matrix = short_rho;
  if (rank_of(comm) == 0)
    short_rho.substructures[0].rho.pop_back();
  wrong_matrix.matrices = [&](int) { return matrix; };
  check("one rank's short list stops all", throws([&] { PartiallyAssembledSolver(short_rho, {}); }));
  check("a matrix of the wrong size", throws([&] { PartiallyAssembledSolver(wrong_matrix, {}); }));
  Vector too_short(1);
  check("a vector of the wrong size",
        throws([&] { PartiallyAssembledSolver(tissue.substructured(), {}).solve(too_short); }));
}

} // namespace

void run_test(MPI_Comm comm)
{
  test_handler(comm);
  test_preconditions(comm);
}
