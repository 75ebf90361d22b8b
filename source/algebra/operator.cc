#include <dualbeat/algebra/operator.h>

#include <dualbeat/base/precondition.h>

#include <Epetra_MultiVector.h>

#include <cmath>

namespace dualbeat {

int Operator::Apply(const Epetra_MultiVector &x, Epetra_MultiVector &y) const
{
  if (x.NumVectors() != y.NumVectors() || x.MyLength() != size() || y.MyLength() != size())
    return unsupported;
  for (int j = 0; j < x.NumVectors(); ++j) {
    const Vector input(x[j], x[j] + size()); // Epetra allows x and y to be the same vector
    apply(input.data(), y[j]);
  }
  return 0;
}

double local_dot(const double *x, const double *y, int n)
{
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (int i = 0; i < n; ++i)
    sum += x[i] * y[i];
  return sum;
}

double global_dot(MPI_Comm comm, const Vector &x, const Vector &y)
{
  check_size("The second vector of global_dot", y.size(), x.size());
  return global_sum(comm, local_dot(x.data(), y.data(), size_of(x)));
}

double global_norm(MPI_Comm comm, const Vector &x)
{
  return std::sqrt(global_dot(comm, x, x));
}

void add_scaled(Vector &y, double a, const Vector &x)
{
  expect(x.size() >= y.size(), "add_scaled adds ", x.size(), " entries to ", y.size(), ".");
  for (std::size_t i = 0; i < y.size(); ++i)
    y[i] += a * x[i];
}

void remove_mean(const Epetra_Map &map, double *x)
{
  const int n = map.NumMyElements();
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (int i = 0; i < n; ++i)
    sum += x[i];
  const double mean = global_sum(communicator_of(map), sum) / std::max(1, map.NumGlobalElements());
  for (int i = 0; i < n; ++i)
    x[i] -= mean;
}

} // namespace dualbeat
