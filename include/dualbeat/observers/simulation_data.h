#pragma once

#include <dualbeat/conductor/extracellular_solver.h>
#include <dualbeat/stepping/cell_scheme.h>
#include <dualbeat/stepping/clock.h>
#include <dualbeat/stepping/tissue_solution.h>

namespace dualbeat {

/// The objects of a Simulation that its observers may read.
struct SimulationData {
  MPI_Comm comm;
  const std::deque<StimulusParameters> &stimuli;
  Clock clock;
  double previous_time = 0;
  long long steps = 0;
  StepReport report{}; ///< on the last step
  mutable Notes notes{};

  /// Either these describe a tissue, or `cell` a single cell. `solution` is that of either.
  std::unique_ptr<Discretization> discretization{};
  std::unique_ptr<TissueModel> model{};
  std::unique_ptr<TissueSolution> tissue_solution{};
  std::unique_ptr<CellScheme> cell{};
  Solution *solution = nullptr;
  /// In a model without u_e, this gives it: to the electrodes during the set-up, and after that if frames
  /// need it.
  std::unique_ptr<ExtracellularSolver> extracellular{};
  double resting_potential = 0; ///< of a single cell
  bool has_outside_source = false;

  /// Why the observers are started. A tissue is `rebuilt` when a region or a field starts.
  enum class Start { at_rest, restored, changed, rebuilt } start = Start::at_rest;
  /// Whether the run goes on from the moment that the observers last saw, though v may have jumped.
  bool goes_on() const { return start == Start::changed || start == Start::rebuilt; }
  bool is_branch = false; ///< as of the last restored State
  /// The entries that differ from those of the last restored State, each with its earlier value, which is
  /// empty if there was no such entry.
  ParameterValues changed_entries{};
  /// Returns an entry of this subsection that had another value then, or null.
  const ParameterValues::value_type *change_in(const std::string &section) const;
  /// Whether those, or the input files, bear on the results.
  bool case_has_changed = false;
};

/// Refuses observers' arrays whose names differ between the ranks, since their files could not be read.
/// Collective.
void check_same_names(MPI_Comm comm, const std::vector<NodeArray> &arrays);

} // namespace dualbeat
