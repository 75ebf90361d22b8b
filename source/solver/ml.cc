#include <dualbeat/solver/multigrid.h>

#include <Epetra_CrsMatrix.h>
#include <Epetra_Vector.h>
#include <ml_MultiLevelPreconditioner.h>

namespace dualbeat {
namespace {

class SmoothedAggregation final : public Operator {
public:
  SmoothedAggregation(const GlobalRows &rows, const MultigridParameters &parameters)
      : Operator(rows.map), matrix(Copy, rows.map, 0)
  {
    const SparseMatrix &source = rows.matrix;
    for (int i = 0; i < size(); ++i)
      matrix.InsertGlobalValues(rows.map.GID(i), source.row_start[i + 1] - source.row_start[i],
                                &source.values[source.row_start[i]], &source.columns[source.row_start[i]]);
    matrix.FillComplete();

    const bool chebyshev = parameters.smoother == MultigridParameters::Smoother::chebyshev;
    Teuchos::ParameterList list;
    ML_Epetra::SetDefaults("SA", list);
    list.set("ML output", 0);
    list.set("PDE equations", rows.block_size); // ML then takes a constant per equation as the near kernel
    list.set("aggregation: type", "Uncoupled");
    list.set("aggregation: threshold", parameters.aggregation_threshold);
    list.set("smoother: type", chebyshev             ? "Chebyshev"
                               : rows.block_size > 1 ? "symmetric block Gauss-Seidel"
                                                     : "symmetric Gauss-Seidel");
    list.set("smoother: sweeps", parameters.sweeps);
    list.set("smoother: damping factor", 1.0);
    list.set("smoother: Chebyshev alpha", 10.0);
    list.set("coarse: type", "Amesos-KLU");
    list.set("coarse: max size", 1000);
    list.set("initialize random seed", true);
    hierarchy = std::make_unique<ML_Epetra::MultiLevelPreconditioner>(matrix, list);
  }

  void apply(const double *x, double *y) const override
  {
    const Epetra_Vector residual(View, OperatorDomainMap(), const_cast<double *>(x));
    Epetra_Vector correction(View, OperatorDomainMap(), y);
    hierarchy->ApplyInverse(residual, correction);
  }

private:
  Epetra_CrsMatrix matrix;
  std::unique_ptr<ML_Epetra::MultiLevelPreconditioner> hierarchy;
};

} // namespace

std::unique_ptr<Operator> make_ml(const GlobalRows &rows, const MultigridParameters &parameters)
{
  return std::make_unique<SmoothedAggregation>(rows, parameters);
}

} // namespace dualbeat
