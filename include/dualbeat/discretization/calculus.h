#pragma once

#include <dualbeat/discretization/discretization.h>
#include <dualbeat/geometry/fibres/calculus.h>

namespace dualbeat {

/// Harmonic functions and gradients in a Discretization, which must outlive this object.
class ElementCalculus final : public Calculus {
public:
  explicit ElementCalculus(const Discretization &discretization)
      : discretization(discretization), mesh(discretization.mesh())
  {
  }

  std::vector<double> solve_laplace(const std::vector<int> &zeros, const std::vector<int> &ones,
                                    const std::function<double(int cell)> &coefficient) const override;
  std::vector<Vec3> gradients(const std::vector<double> &u) const override;
  std::vector<std::vector<int>> boundary_faces() const override;

private:
  const Discretization &discretization;
  const Mesh &mesh;
};

} // namespace dualbeat
