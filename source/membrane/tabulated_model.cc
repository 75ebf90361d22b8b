#include <dualbeat/membrane/tabulated_model.h>

#include <dualbeat/membrane/membrane_tile.h>
#include <dualbeat/membrane/potential_table.h>

namespace dualbeat {
namespace {

using cell::Operation;
using cell::Term;
using cell::tile_size;

constexpr int fewest_exponentials = 8;
constexpr std::size_t most_tables = 24;

/// The inputs are v and the states. The outputs are the current, its slope, and with a step the new states.
/// The current takes the `slow` states from before the step, so it shares their terms with the step. If there
/// are `leading` gates, the further inputs are dv/dt and each one's lead.
struct Recording {
  Recording(const IonicModel &model, int n_states, std::optional<double> tau,
            const std::vector<int> &slow = {}, std::vector<int> leading = {})
      : step(tau.value_or(0)), leading(std::move(leading))
  {
    const cell::Symbol v = formula.input(0);
    const std::vector<cell::Symbol> old = generated(n_states, [&](int k) { return formula.input(1 + k); });
    std::vector<cell::Symbol> w = old, results = model.record(tau, v, w.data());
    if (tau && !results.empty()) {
      add_leads(old, w);
      std::vector<cell::Symbol> mixed = w;
      for (const int k : slow)
        mixed[k] = old[k];
      results = model.record(std::nullopt, v, mixed.data());
      results.insert(results.end(), w.begin(), w.end());
    }
    outputs = formula.places_of(results);
  }

  void add_leads(const std::vector<cell::Symbol> &old, std::vector<cell::Symbol> &w)
  {
    for (int j = 0; !leading.empty() && j <= size_of(leading); ++j)
      lead_inputs.push_back(formula.place_of(formula.input(1 + size_of(w) + j)));
    for (int j = 0; j < size_of(leading); ++j) {
      const int k = leading[j];
      const cell::Symbol gain = formula.symbol(lead_inputs[0]) * formula.symbol(lead_inputs[1 + j]);
      // Added to the gate's change, it needs no second sum in double precision.
      const Term sum = formula.terms()[formula.place_of(w[k])];
      const bool is_change = sum.operation == Operation::add && sum.operands[0] == formula.place_of(old[k]);
      w[k] = is_change ? old[k] + (formula.symbol(sum.operands[1]) + gain) : w[k] + gain;
    }
  }

  static constexpr int first_state = 2;
  double step;
  cell::Formula formula;
  std::vector<int> outputs, leading, lead_inputs;
};

/// Such as that of two compartments' concentrations, of which single precision would leave little.
bool is_small_difference_of_states(const std::vector<Term> &terms, int t, const std::vector<double> &values)
{
  const std::array<int, 3> &operands = terms[t].operands;
  return terms[t].operation == Operation::subtract && terms[operands[0]].operation == Operation::input &&
         terms[operands[1]].operation == Operation::input &&
         std::abs(values[t]) < 1e-2 * std::abs(values[operands[0]]);
}

/// Returns, by term, whether it carries a state, and so needs double precision. It does if a small relative
/// change in it, or in what cancels in it, moves that state about as much, in most samples. Its rounding
/// would then swamp a slow state's change in one step.
std::vector<bool> find_carriers(const Recording &recording, const std::vector<int> &tabulated,
                                const std::vector<double> &v, const std::vector<double> &states)
{
  constexpr int n_samples = 4;
  constexpr double nudge = 1e-9;
  const double noticeable = std::min(0.1, 2 * recording.step); // shorter steps round more often
  const std::vector<Term> &terms = recording.formula.terms();
  std::vector<bool> carries(terms.size());
  if (size_of(recording.outputs) == Recording::first_state)
    return carries;
  const std::vector<int> new_states(recording.outputs.begin() + Recording::first_state,
                                    recording.outputs.end());
  const std::vector<int> uses = cell::count_uses(terms, new_states, tabulated);
  const std::vector<int> varied = indices_where(size_of(terms), [&](int t) {
    return uses[t] > 0 && terms[t].operands[0] >= 0 && !contains(tabulated, t);
  });
  const cell::Interpreter whole(recording.formula, new_states),
      untabulated(recording.formula, new_states, tabulated);
  std::vector<int> votes(terms.size());
  for (int cell = 0; cell < tile_size; cell += tile_size / n_samples) {
    std::vector<double> plain{v[cell]}, nudged;
    for (int k = cell; k < size_of(states); k += tile_size)
      plain.push_back(states[k]);
    whole.run(plain);
    const auto has_moved = [&](int state) {
      return std::abs(nudged[state] - plain[state]) > noticeable * nudge * std::abs(plain[state]);
    };
    for (const int t : varied) {
      nudged = plain;
      const bool may_cancel =
          terms[t].operation == Operation::add || terms[t].operation == Operation::subtract;
      nudged[t] +=
          nudge * std::max(std::abs(plain[t]), may_cancel ? std::abs(plain[terms[t].operands[0]]) : 0);
      untabulated.run(nudged, t + 1);
      if (is_small_difference_of_states(terms, t, plain) || any_of(new_states, has_moved))
        carries[t] = ++votes[t] > n_samples / 2;
    }
  }
  for (const int t : new_states)
    carries[t] = true;
  return carries;
}

bool are_finite(const double *values, int n)
{
  // Zero times a number is zero unless that is not finite. Several sums keep the additions independent.
  std::array<simd::Pack<double>, 4> sums{};
  for (int i = 0; i < n; i += 4 * simd::lanes<double>)
    for (int k = 0; k < 4; ++k)
      sums[k] += 0.0 * simd::load<double>(values + i + k * simd::lanes<double>);
  return simd::horizontal_sum<double>(sums[0] + sums[1] + sums[2] + sums[3]) == 0;
}

} // namespace

/// A recording, ready to run.
class TabulatedModel::Evaluator {
public:
  Evaluator(const Recording &recording, const TabulatedModel &model)
      : n_states(model.n_states), n_new_states(size_of(recording.outputs) - Recording::first_state),
        columns(cell::PotentialTable::worth_tabulating(recording.formula.terms(), recording.outputs)),
        has_leads(!recording.leading.empty()),
        table(recording.formula.terms(), columns, model.start.potential(), leads(recording, model.gates)),
        program(
            recording.formula.terms(),
            {recording.outputs,
             concatenated(std::array{columns, recording.lead_inputs}, [](const auto &list) { return list; }),
             find_carriers(recording, columns, model.sample_v, model.sample_states)})
  {
    for (int c = 0; c < size_of(columns) + size_of(recording.leading); ++c)
      program.set_given(c < size_of(columns) ? c : c + 1, table.tile_of(c));
  }

  /// False if some cell needs the exact model.
  bool run(const cell::TileStep &step)
  {
    static constexpr std::array<float, tile_size> zeros{};
    const bool is_covered = table.look_up(step.v);
    program.set_input(0, step.v);
    for (int k = 0; k < n_states; ++k)
      program.set_input(1 + k, step.states + k * tile_size);
    if (has_leads)
      program.set_given(size_of(columns), step.dv_dt != nullptr ? step.dv_dt : zeros.data());
    program.set_output(0, step.current);
    program.set_output(1, step.slope);
    for (int k = 0; k < n_new_states; ++k)
      program.set_output(Recording::first_state + k, step.new_states + k * tile_size);
    program.run(step.next, step.is_kept);
    return is_covered && are_finite(step.current, tile_size) && are_finite(step.slope, tile_size) &&
           are_finite(step.new_states, n_new_states * tile_size);
  }

  /// Gives the cells that `run` could not serve the results of the `exact` step.
  void repair(const cell::TileStep &step, const cell::TileStep &exact) const
  {
    for (int i = 0; i < tile_size; ++i) {
      double sum = step.current[i] + step.slope[i];
      for (int k = 0; k < n_new_states; ++k)
        sum += step.new_states[k * tile_size + i];
      if (table.covers(step.v[i]) && std::isfinite(sum))
        continue;
      step.current[i] = exact.current[i];
      step.slope[i] = exact.slope[i];
      for (int k = 0; k < n_new_states; ++k)
        step.new_states[k * tile_size + i] = exact.new_states[k * tile_size + i];
    }
  }

  cell::TileProgram::Work work() const
  {
    constexpr int in_look_up = 5; // two to interpolate, and three to transpose
    return {program.work.operations + in_look_up * size_of(columns), program.work.divisions};
  }

private:
  static std::vector<cell::PotentialTable::Function> leads(const Recording &recording, const FastGates &gates)
  {
    return transformed(recording.leading, [&](int k) -> cell::PotentialTable::Function {
      return [&, k](double v) { return gates.lead(k, recording.step, v); };
    });
  }

  int n_states, n_new_states;
  std::vector<int> columns;
  bool has_leads;
  cell::PotentialTable table;
  cell::TileProgram program;
};

std::unique_ptr<TabulatedModel> TabulatedModel::of(const SingleCell &start, const FastGates &gates)
{
  const Recording recording(start.equations(), size_of(start.states()), 1.0);
  const std::vector<Term> &terms = recording.formula.terms();
  const auto is_exponential = [](const Term &term) {
    return contains(std::array{Operation::exp, Operation::expm1, Operation::log, Operation::call},
                    term.operation);
  };
  if (std::count_if(terms.begin(), terms.end(), is_exponential) < fewest_exponentials)
    return nullptr;
  return std::unique_ptr<TabulatedModel>(new TabulatedModel(start, gates));
}

TabulatedModel::TabulatedModel(const SingleCell &start, FastGates gates)
    : start(start), exact(start.equations()), gates(std::move(gates)), n_states(size_of(start.states())),
      exact_states(n_states * tile_size), exact_current(tile_size), exact_slope(tile_size)
{
  sample_action_potential();
  of_current = std::make_unique<Evaluator>(Recording(exact, n_states, std::nullopt), *this);
}

TabulatedModel::~TabulatedModel() = default;

/// Clamps v to a rise within 1 ms, and to a fall within 280.
void TabulatedModel::sample_action_potential()
{
  constexpr int n = IonicModel::block, rising = 8, substeps = 20;
  constexpr double amplitude = 120.01; // off round potentials, where a formula may have a special case
  std::vector<double> w, next(n * n_states);
  for (const double value : start.states())
    w.insert(w.end(), n, value);
  sample_states.resize(n_states * tile_size);
  for (int j = 0; j < tile_size; ++j) {
    const double height = j < rising ? 1.0 * j / rising : 1 - 1.0 * (j - rising) / (tile_size - rising);
    const std::vector<double> v(n, sample_v.emplace_back(start.potential() + amplitude * height));
    for (int k = 0; k < n_states; ++k)
      sample_states[k * tile_size + j] = w[k * n];
    for (int step = 0; step < (j < rising ? 1 : substeps); ++step) {
      exact.advance(n, j < rising ? 0.125 : 0.25, 0, v.data(), w.data(), next.data());
      if (std::isfinite(std::accumulate(next.begin(), next.end(), 0.0)))
        w.swap(next);
    }
  }
}

std::vector<int> TabulatedModel::slow_states(double tau) const
{
  // A state may change by the first share in a beat, and by the second in the step.
  constexpr double slow_range = 0.02, slow_change = 5e-4, trial_step = 0.01;
  std::vector<double> after(sample_states.size());
  exact.advance(tile_size, trial_step, 0, sample_v.data(), sample_states.data(), after.data());
  return indices_where(n_states, [&](int k) {
    const double *const before = &sample_states[k * tile_size], size = std::abs(before[0]);
    return all_of(index_range(tile_size), [&](int i) {
      return std::abs(before[i] - before[0]) <= slow_range * size &&
             std::abs(after[k * tile_size + i] - before[i]) * tau / trial_step <= slow_change * size;
    });
  });
}

TabulatedModel::Evaluator &TabulatedModel::stepper_for(double tau)
{
  const auto known =
      std::find_if(by_step.begin(), by_step.end(), [&](const auto &entry) { return entry.first == tau; });
  if (known != by_step.end())
    by_step.splice(by_step.begin(), by_step, known);
  else
    by_step.emplace_front(tau,
                          std::make_unique<Evaluator>(
                              Recording(exact, n_states, tau, slow_states(tau), gates.leading(tau)), *this));
  if (by_step.size() > most_tables)
    by_step.pop_back();
  return *by_step.front().second;
}

cell::TileStep TabulatedModel::into_exact(cell::TileStep step)
{
  step.new_states = exact_states.data();
  step.current = exact_current.data();
  step.slope = exact_slope.data();
  return step;
}

bool TabulatedModel::step(const cell::TileStep &step)
{
  Evaluator &evaluator = stepper_for(step.tau);
  if (evaluator.run(step))
    return true;
  step_exactly(exact, gates, into_exact(step));
  evaluator.repair(step, into_exact(step));
  return are_finite(step.new_states, n_states * tile_size);
}

void TabulatedModel::current(const double *v, const double *states, double *current, double *slope)
{
  const cell::TileStep none{0, v, states, nullptr, current, slope};
  if (of_current->run(none))
    return;
  exact.current(tile_size, v, states, exact_current.data(), exact_slope.data());
  of_current->repair(none, into_exact(none));
}

cell::TileProgram::Work TabulatedModel::work(double tau)
{
  return stepper_for(tau).work();
}

double TabulatedModel::error(double tau)
{
  std::vector<double> states(sample_states.size()), currents(tile_size), slopes(tile_size), zeros(tile_size);
  // Published rates jump at whole mV. A table spreads a jump over one interval, which v soon leaves, so a
  // sample that happens to lie there says nothing of the table's worth.
  const std::vector<double> v = transformed(sample_v, [](double sample) {
    constexpr double spacing = cell::PotentialTable::spacing;
    return std::abs(sample - std::round(sample)) < spacing ? sample + 2 * spacing : sample;
  });
  const cell::TileStep trial{tau,           v.data(),        sample_states.data(),
                             states.data(), currents.data(), slopes.data()};
  step(trial);
  step_exactly(exact, gates, into_exact(trial));

  const auto relative = [](const double *ours, const double *right, const double *before) {
    double difference = 0, change = 1e-300;
    for (int i = 0; i < tile_size; ++i)
      if (std::isfinite(right[i])) {
        difference = std::max(difference, std::abs(ours[i] - right[i]));
        change = std::max({change, std::abs(right[i] - before[i]), 1e-9 * std::abs(right[i])});
      }
    return difference / change;
  };
  double worst = relative(currents.data(), exact_current.data(), zeros.data());
  for (int first = 0; first < size_of(states); first += tile_size)
    worst = std::max(worst, relative(&states[first], &exact_states[first], &sample_states[first]));
  return worst;
}

} // namespace dualbeat
