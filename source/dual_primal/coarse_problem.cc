#include <dualbeat/dual_primal/coarse_problem.h>

#include <dualbeat/base/precondition.h>

namespace dualbeat {
namespace {

constexpr int largest_replicated_size = 8000, largest_gathered_size = 30000;

long long count_primal_unknowns(const CoarseDescription &description)
{
  long long led = 0;
  for (std::size_t s = 0; s < description.constraints.size(); ++s)
    for (const int c : description.constraints[s].classes)
      led += description.interface.substructures()[s].classes[c].leads ? 1 : 0;
  return global_count(description.interface.communicator(), led);
}

} // namespace

std::unique_ptr<CoarseProblem> make_coarse_problem(const CoarseDescription &description,
                                                   const DualPrimalSettings &settings)
{
  const CoarseSolverType type = settings.coarse_solver;
  const bool is_adaptive = settings.adaptive_threshold > 0;
  expect(type != CoarseSolverType::multilevel || !is_adaptive,
         "Multilevel BDDC takes no adaptive constraints.");
  const auto size = static_cast<double>(count_primal_unknowns(description));
  const int ranks = n_ranks(description.interface.communicator());
  const bool automatic = type == CoarseSolverType::automatic;
  // A direct solve takes about size^(4/3) operations, whatever the ranks. Here that is a fifth of a rank's
  // own.
  const bool level_pays =
      size > largest_replicated_size && std::pow(size, 4.0 / 3) > 1.2 * description.fine_size / ranks;
  if (size > 0 && (type == CoarseSolverType::multilevel ||
                   (automatic && settings.may_add_levels && !is_adaptive && level_pays)))
    return make_next_level(description, settings.precision);

  DirectMethod method = DirectMethod::gathered;
  if (size > 0 &&
      (type == CoarseSolverType::mumps || (automatic && size > largest_gathered_size && ranks > 1)))
    method = DirectMethod::mumps;
  else if (automatic && (size <= largest_replicated_size || settings.may_add_levels))
    method = DirectMethod::replicated;
  return make_direct_coarse_problem(description, method, settings.precision);
}

} // namespace dualbeat
