#pragma once

#include <dualbeat/input/parameter_section.h>
#include <dualbeat/observers/simulation_view.h>
#include <dualbeat/stepping/local_step.h>

namespace dualbeat {

/// A CSV file that an Observer fills. The program writes it, and continues it when a run is resumed.
struct CsvTable {
  /// A name that ends in .csv, within the output directory.
  std::string file;
  /// The first is "time", unless `rows` is `steps`. A table with no other column is not written.
  std::vector<std::string> columns;
  /// Returns the row for the present moment. It is called on rank 0 alone, so it must not communicate.
  std::function<std::vector<double>()> row;
  /// When a row is written: at the start and by Output/Trace interval, after each step, at the start and
  /// by Output/Interval, or only as `rows_within_step` gives them.
  enum class Rows { trace, steps, frames, events } rows = Rows::trace;
  /// If it is set, it returns a trace's or the events' rows for any times within the last step. It is called
  /// as `row` is.
  std::function<std::vector<std::vector<double>>()> rows_within_step{};
};

/// A measurement. It declares its own parameters, watches the steps, and gives its own results: entries of
/// the summary, tables and maps. As a Stateful it keeps its memory in checkpoints. examples/observer shows
/// all that.
///
/// Its functions from `declare` to `finish` are called on all ranks, in the order in which they stand here.
/// All may communicate unless they say otherwise. An error that all ranks find should be thrown as a
/// CollectiveError.
class Observer : public Stateful {
public:
  /// Declares its subsections and entries in the parameter file's root. It must not communicate.
  virtual void declare(Section & /*root*/) {}
  /// Throws an input Error if its entries do not fit together. It must not communicate.
  virtual void check() const {}
  /// Prepares it, once the mesh exists. If it returns false it has nothing to observe, and gets no further
  /// call.
  virtual bool set_up(const SimulationView & /*simulation*/) { return true; }
  /// Fits it to the tissue's materials: after `set_up`, and again whenever a region or a field starts.
  virtual void adapt(const SimulationView & /*simulation*/) {}
  /// Shows it the state from which steps go on: the first one, and any that is later restored or changed.
  virtual void start(const SimulationView & /*simulation*/) {}
  /// Under the split scheme, shows it each tile's own steps while a step is being taken. It must not
  /// communicate.
  virtual void after_local_step(const LocalStep & /*step*/) {}
  virtual void after_step(const SimulationView & /*simulation*/) {}
  /// Puts its results so far into `summary`, which is empty and is then merged with the others. More steps
  /// may follow.
  virtual void finish(const SimulationView & /*simulation*/, Summary & /*summary*/) {}

  /// Lists its tables. It must not communicate. It is also called before `set_up`, and the file names must be
  /// right even then.
  virtual std::vector<CsvTable> tables() const { return {}; }
  /// Returns its arrays for maps.pvtu. It is called on all ranks at each checkpoint and at the end, before
  /// `finish`.
  virtual std::vector<NodeArray> maps() const { return {}; }
};

using Observers = std::vector<std::shared_ptr<Observer>>;

/// Gives each later simulation an observer from `make`, whose entries may then stand in parameter files. Call
/// it on every rank, before parameters are read. It returns true, so that it can initialize a variable.
bool register_observer(std::function<std::shared_ptr<Observer>()> make);
/// Makes one of each registered observer.
Observers make_registered_observers();

} // namespace dualbeat
