#pragma once

#include <dualbeat/dual_primal/problem.h>
#include <dualbeat/simulation/simulation.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_vector.h>

namespace dualbeat {

// This header gives a Simulation's matrices and DoFs as deal.II's objects. Link DualBeat::deal_II for it.

/// The system J s = F of a Newton iteration, after which the potentials are u - s. J is in mS and F in µA.
///
/// Rows are numbered rank by rank. A rank has first v or u_i on its nodes of the tissue, and then any u_e,
/// each in the order of SimulationView::points. Where u_e is held, its row and column keep only their
/// diagonal entry. Where it is held nowhere, the bidomain's J has the constants as its kernel.
struct NewtonSystem {
  dealii::TrilinosWrappers::SparseMatrix jacobian;
  dealii::TrilinosWrappers::MPI::Vector residual;
  /// The same matrix by substructures, for a PartiallyAssembledSolver. It refers to the Simulation, until a
  /// region or a field starts.
  SubstructuredProblem substructured;
};

/// Returns the DoFs of one scalar function on all cells, baths included. Boundary faces have the number of
/// their surface as their boundary id. They exist if all cells are hexahedra or all are tetrahedra: during
/// the `set_up` of a registered observer, and later with SimulationOptions::keeps_triangulation. Otherwise it
/// throws an input Error.
const dealii::DoFHandler<3> &dof_handler(const SimulationView &simulation);
/// Returns the DoF of each of SimulationView::points. Beside a bath, another rank may own that DoF.
std::vector<dealii::types::global_dof_index> dofs_of_nodes(const SimulationView &simulation);

} // namespace dualbeat
