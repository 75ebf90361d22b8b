#pragma once

#include <dualbeat/tissue/tissue.h>

namespace dualbeat {

class TabulatedModel;

/// The ionic model's states on the owned nodes, grouped by material so that each group runs in vector loops.
class Membrane {
public:
  /// Starts from the materials' cells. Tables are checked for the step `tau`. `tissue` must outlive the
  /// object.
  Membrane(const Tissue &tissue, double tau);
  ~Membrane();

  const IonicModelInfo &model() const { return info; }
  const Vector &initial_potential() const { return initial_v; }
  /// The largest TabulatedModel::error of the tables in use, if there are any.
  std::optional<double> table_error() const { return largest_error; }
  /// Says where tables were asked for, but are not used.
  void report_tables(Notes &notes) const { notes.insert(notes.end(), refusals.begin(), refusals.end()); }

  /// Computes trial states one step on. Returns an owned node where they are not finite, or -1.
  int advance(double tau, const Vector &v);
  /// Sets `currents` and `slopes` from the trial states; they are zero on nodes without membrane.
  void evaluate(const Vector &v);
  const Vector &currents() const { return node_currents; }
  const Vector &slopes() const { return node_slopes; }
  /// Makes the trial states the present ones.
  void accept();

  Vector state(int k) const;
  void set_state(int k, const Vector &values);

private:
  /// Nodes of one material; few enough that the arrays of one call stay in the cache.
  struct Chunk {
    const IonicModel *model;
    TabulatedModel *tabulated; ///< or null
    std::vector<int> nodes;    ///< the last one repeated, up to a whole block or tile
    bool is_consecutive;
    Vector states, trial_states;
  };
  /// Of a node: its chunk, and its place there.
  struct Place {
    int chunk, lane;
  };

  TabulatedModel *tabulate(const Material &material, const SingleCell &cell,
                           const TissueParameters &parameters, double tau);
  void add_chunks(std::vector<int> nodes, const SingleCell &cell, TabulatedModel *tabulated);
  const double *gather_potential(const Chunk &chunk, const Vector &v);
  void scatter_results(const std::vector<int> &nodes, const double *v);
  bool advance_tabulated(Chunk &chunk, double tau, const double *v);
  void follow_tangents(const Vector &v);
  void evaluate_anew(std::vector<int> &nodes, const Vector &v);

  const IonicModelInfo &info;
  const Materials &materials;
  std::map<std::pair<CellType, std::map<std::string, double>>, std::unique_ptr<TabulatedModel>> tables;
  std::optional<double> largest_error;
  Notes refusals;
  std::vector<Chunk> chunks;
  Vector initial_v, node_currents, node_slopes;
  Vector chunk_v, chunk_current, chunk_slope, chunk_states;

  // With tables, a node's current follows its tangent while v stays near where it was last evaluated.
  std::vector<Place> places;
  Vector tangent_v, tangent_currents;
  std::vector<int> strayed;
};

} // namespace dualbeat
