#pragma once

#include <dualbeat/base/containers.h>
#include <dualbeat/base/notes.h>
#include <dualbeat/base/text.h>
#include <dualbeat/base/vec3.h>
#include <dualbeat/input/bounds.h>
#include <dualbeat/membrane/formula.h>

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <optional>

namespace dualbeat {

/// How a gate takes a step with v frozen; Rush-Larsen is then exact.
enum class GateScheme { backward_euler, rush_larsen };
/// The layer of the ventricular wall from which a cell comes.
enum class CellType { endo, mid, epi };

/// What the parameter file says about the cells of one region.
struct ModelOptions {
  std::map<std::string, double> constants; ///< all of the model's, by name; a computed one only if it is set
  CellType cell_type = CellType::epi;
  GateScheme gate_scheme = GateScheme::backward_euler;
  /// False gives the plain scalar loops, against which the vector ones are tested and timed.
  bool vectorized = true;
  /// The longest step, in ms, that uses `gate_scheme`. A longer one stands for many short ones, so its gates
  /// are exact under either scheme.
  double longest_inexact_step = HUGE_VAL;
  /// The values to start from in place of the model's, by name, with "v" for the potential.
  std::map<std::string, double> initial{};
  /// Factors on the initial values and the computed constants, by name.
  std::map<std::string, double> factors{};

  /// Returns the scheme by which the gates take a step of `tau` ms.
  GateScheme scheme_for(double tau) const
  {
    return tau > longest_inexact_step ? GateScheme::rush_larsen : gate_scheme;
  }
};

/// The membrane of many independent cells, each with a potential v in mV and states w:
///
///     dv/dt = -i_ion(v, w) + (currents from outside),      dw/dt = R(v, w).
///
/// Times are in ms. Currents are per capacitance, in mV/ms, outward positive. The caller owns all arrays:
/// state k of cell i is at [k * n + i], and n is a multiple of `block`. Nothing communicates. Rather than
/// derive from this, write the equations once for cell::make_model in vectorized_model.h.
class IonicModel {
public:
  /// The number of cells of which n is a multiple, so that vector loops need no remainder.
  static constexpr int block = 8;
  virtual ~IonicModel() = default;

  /// Takes one step of length `tau` for the states, with v frozen. `applied` is a depolarizing stimulus that
  /// a model may book as a flow of ions.
  virtual void advance(int n, double tau, double applied, const double *v, const double *states,
                       double *new_states) const = 0;
  /// Computes i_ion and ∂i_ion/∂v, with the states frozen.
  virtual void current(int n, const double *v, const double *states, double *current,
                       double *slope) const = 0;
  /// Runs the equations on symbols, from which tissue makes a cheaper form. It advances `states` by `tau`, if
  /// that is given, and returns i_ion and its slope. A model that returns nothing is used as it is.
  virtual std::vector<cell::Symbol> record(std::optional<double> /*tau*/, const cell::Symbol & /*v*/,
                                           cell::Symbol * /*states*/) const
  {
    return {};
  }
  /// Returns a divisor of `block`, of which n may be any multiple too. It spares a single cell some work.
  virtual int width() const { return block; }
  /// Computes the values of one of IonicModelInfo::variables, for any n.
  virtual void variable(int /*number*/, int /*n*/, const double * /*v*/, const double * /*states*/,
                        double * /*values*/) const
  {
  }
  /// Whether `advance` first makes up for the change in v since the last one, as if that had come within the
  /// last step. A step of no length must then precede one with a predicted v.
  virtual bool catches_up() const { return false; }
};

/// All that DualBeat knows of an ionic model. Fill it in and pass it to register_ionic_model.
struct IonicModelInfo {
  /// A state of the model. Frames and checkpoints have an array under its name.
  struct State {
    std::string name;
    double initial;
    std::string unit{};
  };
  /// A constant of the model. It becomes an entry in the subsection that has the model's name.
  struct Constant {
    std::string name;
    double value;
    std::string unit, description;
    Bounds bounds = Bounds::at_least(0);
    bool is_computed = false; ///< from others, unless it is set
    bool has_effect = true;   ///< on v or a state
  };
  /// A function of v and the states that can be written out.
  struct Variable {
    std::string name, unit;
  };

  std::string name, description;   ///< the name is the choice for `Tissue/Ionic model`
  double initial_potential = 0;    ///< mV
  double activation_threshold = 0; ///< mV
  /// The width of a wavefront is about the square root of this times the diffusivity. In ms.
  double front_time = 0.25;
  std::vector<State> states;
  std::vector<Constant> constants;
  /// Makes the model for these options. It is called once for each region.
  std::function<std::unique_ptr<IonicModel>(const ModelOptions &)> create;

  /// The potential and the states from which a cell starts.
  struct Start {
    double potential;
    std::map<std::string, double> states; ///< by name; the others start as in `states`
  };
  /// The starts of the cell types that do not start from `initial_potential` and `states`.
  std::map<CellType, Start> starts{};
  /// If false, a run warns that `Cell type` has no effect.
  bool has_cell_types = true;

  /// Gives a start that depends on the constants. If it is set, it takes the place of `starts`.
  std::function<Start(const ModelOptions &)> start_for{};
  std::vector<Variable> variables{};
  /// A longer name that users may give instead, by the name of a constant, a state or a variable.
  std::map<std::string, std::string> full_names{};
  /// The digest of a model's file. A checkpoint is resumed only with the same.
  std::string digest{};
  /// The lines that a run with this model prints.
  Notes notes{};
  /// About the action potential's height over 100 mV, such as 0.01 if v goes from 0 to 1. It multiplies
  /// Time/Tolerance, and the limits in mV by which a cell counts as at rest or still.
  double potential_scale = 1;

  /// A published set of values for some of the constants.
  struct Preset {
    std::string name;
    std::map<std::string, double> constants;
  };
  /// If there are any, the model's subsection has an entry Preset, which chooses one of them or `none`.
  std::vector<Preset> presets{};

  /// Returns the options with each constant at its default.
  ModelOptions default_options() const;
};

/// Makes a model known by its name. Call it on every rank, before parameters are read. It takes the place of
/// a built-in model of that name, so that a program keeps its own when a release adds one. Throws an Error if
/// the name has been registered before, `create` is missing, or a preset does not fit the constants.
void register_ionic_model(IonicModelInfo info);
/// Returns the built-in models, then the registered ones.
const std::deque<IonicModelInfo> &ionic_models();
/// Returns the model with this name, in any letter case. Throws an Error if there is none.
const IonicModelInfo &find_ionic_model(const std::string &name);

} // namespace dualbeat
