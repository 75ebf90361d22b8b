// Substructures that are solved together, by factors of 16 bits, against the same ones solved singly in full
// precision. Their interiors differ at the surface, and their patterns with their cell counts.

#include <testing.h>

#include <dualbeat/dual_primal/batch.h>
#include <dualbeat/dual_primal/bddc.h>

using namespace dualbeat;
using namespace testing;

namespace {

double relative_difference(const Operator &batched, const Operator &plain)
{
  std::mt19937 generator(4 + rank_of(plain.communicator()));
  Vector x = random_vector(plain.size(), generator), error = x, expected = x;
  remove_mean(plain.OperatorDomainMap(), x.data());
  batched.apply(x.data(), error.data());
  plain.apply(x.data(), expected.data());
  add_scaled(error, -1, expected);
  for (Vector *result : {&error, &expected})
    remove_mean(plain.OperatorDomainMap(), result->data());
  return global_norm(plain.communicator(), error) / global_norm(plain.communicator(), expected);
}

void compare(const std::string &name, const SubstructuredProblem &problem, DualPrimalSettings settings)
{
  const PartiallyAssembledSolver plain_core(problem, settings);
  settings.precision = Precision::single;
  settings.batched = true;
  const PartiallyAssembledSolver batched_core(problem, settings);
  const Bddc plain(plain_core), batched(batched_core);
  check_small(name + ", Schur complement",
              relative_difference(batched.schur_complement(), plain.schur_complement()), 1e-4);
  check_small(name + ", BDDC", relative_difference(batched, plain), 2e-3);
}

void check_batches(const SubstructuredProblem &problem)
{
  const Interface interface(problem);
  std::vector<int> members;
  int n_together = 0;
  for (const std::vector<int> &batch : form_batches(interface.substructures(), problem.matrices, true)) {
    members.insert(members.end(), batch.begin(), batch.end());
    n_together += batch.size() > 1 ? size_of(batch) : 0;
  }
  std::sort(members.begin(), members.end());
  check("each substructure is in one batch", members == index_range(size_of(problem.substructures)));
  check("most have company", 2 * n_together > size_of(members));
}

} // namespace

void run_test(MPI_Comm comm)
{
  for (const std::string factor : {"1", "1e4"}) {
    const Problem tissue(comm, {"Geometry/Type=ellipsoid", "Geometry/Cells=19,18,12", "DD/Subdomains=6,6,4",
                                "Region Odd/Shape=checkerboard", "Region Odd/Conductivity factor=" + factor});
    const SubstructuredProblem problem = tissue.substructured();
    check_batches(problem);
    compare(concat("jump ", factor, ", rho"), problem, {});
    compare(concat("jump ", factor, ", deluxe"), problem, {true, true, ScalingType::deluxe});
    compare(concat("jump ", factor, ", adaptive"), problem, {true, false, ScalingType::deluxe, 3});
  }
}
