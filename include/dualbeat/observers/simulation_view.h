#pragma once

#include <dualbeat/base/notes.h>
#include <dualbeat/base/state.h>
#include <dualbeat/base/vec3.h>

#include <mpi.h>

namespace dualbeat {

struct SimulationData;

/// What can be read of a Simulation, and so what an Observer sees. Lengths are in cm, times in ms and
/// potentials in mV.
///
/// Values on nodes are given for the nodes of the tissue that this rank owns, in the order of `points`. A
/// rank may own none. A single cell is one node of 1 cm³, which every rank has for itself.
class SimulationView {
public:
  /// The ranks that share the nodes.
  MPI_Comm communicator() const;
  double time() const;
  /// The time at which the last step began.
  double previous_time() const;
  /// The steps since t = 0.
  long long steps() const;

  /// The transmembrane potential. The reference holds until a region or a field starts.
  const std::vector<double> &v() const;
  /// Returns an array by the name that it has in the frames: v, u_i, u_e, a state of the ionic model, or one
  /// of its Output variables. u_e goes on over the bath's nodes. Throws an input Error for an unknown name.
  /// Collective.
  std::vector<double> array(const std::string &name) const;
  /// Returns all those arrays, the states only `with_states`. Collective.
  std::vector<NodeArray> arrays(bool with_states = true) const;
  /// Returns the positions of the owned nodes: first the tissue's, and then any bath's.
  std::vector<Vec3> points() const;
  /// Returns the volume of tissue that each node stands for, in cm³.
  std::vector<double> volumes() const;
  /// Interpolates an array at a point, and gives NaN outside its domain. It searches all cells. Collective.
  double interpolate(const std::vector<double> &values, const Vec3 &point) const;

  /// Lines that are added here are told to the user, and those that `warning` makes also go into the summary.
  /// Only rank 0's count.
  Notes &notes() const;
  /// The internal objects, for DualBeat's own observers and tests. They change between releases.
  const SimulationData &data() const { return *shown; }

protected:
  const SimulationData *shown = nullptr;
};

} // namespace dualbeat
