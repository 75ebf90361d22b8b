#pragma once

#include <dualbeat/dual_primal/problem.h>
#include <dualbeat/tissue/tissue.h>

// The tissue's two systems as BDDC and FETI-DP take them. The results refer to the tissue, which must outlive
// them. Where u_e is held, its row and column keep only their diagonal entry.

namespace dualbeat {

/// Each substructure's diag(A_i, A_e) + [[d, -d], [-d, d]], for d = its capacitance × `rates`, which are on
/// the owned nodes. A node's fields are next to each other. Collective.
SubstructureMatrices jacobian_matrices(const Tissue &tissue, Vector rates);
SubstructuredProblem jacobian_problem(const Tissue &tissue, const Vector &rates);

/// The scalar A_i + A_e.
SubstructuredProblem elliptic_problem(const Conductor &conductor);

} // namespace dualbeat
