#pragma once

#include <dualbeat/tissue/tissue.h>

namespace dualbeat {

/// The ionic model's states on the owned nodes, grouped by material so that each group runs in vector loops.
class Membrane {
public:
  /// Starts from the materials' cells. `tissue` must outlive the object.
  explicit Membrane(const Tissue &tissue);

  const IonicModelInfo &model() const { return info; }
  const Vector &initial_potential() const { return initial_v; }

  /// Computes trial states one step on. Returns an owned node where they are not finite, or -1.
  int advance(double tau, const Vector &v);
  /// From the trial states; zero on nodes without membrane.
  void current(const Vector &v, Vector &current, Vector &slope);
  /// Makes the trial states the present ones.
  void accept();

  Vector state(int k) const;
  void set_state(int k, const Vector &values);

private:
  /// Nodes of one material; few enough that the arrays of one call stay in the cache.
  struct Chunk {
    const IonicModel *model;
    std::vector<int> nodes; ///< the last one repeated, up to a whole block
    Vector states, trial_states;
  };
  void add_chunks(std::vector<int> nodes, const SingleCell &cell);
  void gather_potential(const Chunk &chunk, const Vector &v);

  const IonicModelInfo &info;
  const Materials &materials;
  std::vector<Chunk> chunks;
  Vector initial_v, chunk_v, chunk_current, chunk_slope;
};

} // namespace dualbeat
