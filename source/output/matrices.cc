#include <dualbeat/output/matrices.h>

#include <dualbeat/algebra/matrix_market.h>
#include <dualbeat/tissue/substructuring.h>

namespace dualbeat {

void write_matrices(const Path &directory, const Jacobian &jacobian, const Vector &residual)
{
  const Tissue &tissue = jacobian.tissue;
  MPI_Comm comm = jacobian.communicator();
  std::vector<MatrixEntry> own(residual.size());
  for (int i = 0; i < size_of(own); ++i)
    own[i] = {tissue.map.GID(i), 0, residual[i]};
  const std::vector<MatrixEntry> all = gather_on_root(comm, own);
  const SparseMatrix whole = jacobian.gather();
  on_root(comm, [&] {
    std::error_code code;
    std::filesystem::create_directories(directory, code);
    require_success(code, "create", directory);
    publish_file(directory / "jacobian.mtx", to_matrix_market(whole));
    Vector values(whole.n_rows());
    for (const MatrixEntry &entry : all)
      values[entry.row] = entry.value;
    publish_file(directory / "residual.mtx", to_matrix_market(values));
  });

  const SubstructuredProblem problem = jacobian_problem(tissue, jacobian.rates());
  collectively(comm, [&] {
    for (int s = 0; s < size_of(problem.substructures); ++s) {
      const std::string name = concat(
          "substructure-", (tissue.n_fields == 2 ? tissue.conductor().mesh : tissue.mesh).parts[s].number);
      Vector rows;
      for (const int dof : problem.substructures[s].dofs)
        rows.push_back(dof + 1);
      publish_file(directory / (name + ".mtx"), to_matrix_market(problem.matrices(s)));
      publish_file(directory / (name + "-rows.mtx"), to_matrix_market(rows));
    }
  });
}

} // namespace dualbeat
