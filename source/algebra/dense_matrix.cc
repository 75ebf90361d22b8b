#include <dualbeat/algebra/dense_matrix.h>

#include <dualbeat/base/containers.h>
#include <dualbeat/base/error.h>

#include <Epetra_BLAS.h>
#include <Epetra_LAPACK.h>
#include <Teuchos_LAPACK.hpp>

#include <cmath>

namespace dualbeat {
namespace {

void mirror_lower_triangle(DenseMatrix &a)
{
  for (int j = 0; j < a.columns; ++j)
    for (int i = j + 1; i < a.rows; ++i)
      a(j, i) = a(i, j);
}

void require_success(int info, const char *task)
{
  if (info != 0)
    throw run_error("LAPACK could not ", task, " (info ", info, ")");
}

} // namespace

DenseMatrix DenseMatrix::identity(int n)
{
  DenseMatrix a(n, n);
  for (int i = 0; i < n; ++i)
    a(i, i) = 1;
  return a;
}

DenseMatrix operator*(const DenseMatrix &a, const DenseMatrix &b)
{
  DenseMatrix c(a.rows, b.columns);
  if (!a.values.empty() && !b.values.empty())
    Epetra_BLAS().GEMM('N', 'N', c.rows, c.columns, a.columns, 1.0, a.column(0), a.rows, b.column(0), b.rows,
                       0.0, c.column(0), c.rows);
  return c;
}

DenseMatrix transposed(const DenseMatrix &a)
{
  DenseMatrix t(a.columns, a.rows);
  for (int j = 0; j < a.columns; ++j)
    for (int i = 0; i < a.rows; ++i)
      t(j, i) = a(i, j);
  return t;
}

DenseMatrix gram(const DenseMatrix &a)
{
  DenseMatrix c(a.columns, a.columns);
  if (!a.values.empty())
    Epetra_BLAS().SYRK('L', 'T', c.rows, a.rows, 1.0, a.column(0), a.rows, 0.0, c.column(0), c.rows);
  mirror_lower_triangle(c);
  return c;
}

DenseMatrix inverse_spd(DenseMatrix a)
{
  if (a.rows == 0)
    return a;
  int info = 0;
  Epetra_LAPACK().POTRF('L', a.rows, a.column(0), a.rows, &info);
  require_success(info, "factorize a matrix that should be positive definite");
  Epetra_LAPACK().POTRI('L', a.rows, a.column(0), a.rows, &info);
  require_success(info, "invert a matrix");
  mirror_lower_triangle(a);
  return a;
}

Eigenpairs symmetric_eigenpairs(DenseMatrix a, DenseMatrix b)
{
  const int n = a.rows;
  std::vector<double> values(n), work(66 * static_cast<std::size_t>(n));
  int info = 0;
  if (n > 0)
    Epetra_LAPACK().SYGV(1, 'V', 'L', n, a.column(0), n, b.column(0), n, values.data(), work.data(),
                         size_of(work), &info);
  require_success(info, "solve a symmetric eigenproblem");
  return {std::move(values), std::move(a)};
}

std::vector<double> tridiagonal_eigenvalues(std::vector<double> diagonal, std::vector<double> off_diagonal)
{
  int info = 0;
  double unused = 0;
  off_diagonal.resize(diagonal.size());
  Teuchos::LAPACK<int, double>().STEQR('N', size_of(diagonal), diagonal.data(), off_diagonal.data(), &unused,
                                       1, &unused, &info);
  require_success(info, "solve a tridiagonal eigenproblem");
  return diagonal;
}

std::vector<double> eigenvalue_moduli(DenseMatrix a)
{
  const int n = a.rows;
  std::vector<double> real(n), imaginary(n), work(66 * static_cast<std::size_t>(n));
  int info = 0;
  if (n > 0)
    Epetra_LAPACK().GEEV('N', 'N', n, a.column(0), n, real.data(), imaginary.data(), nullptr, 1, nullptr, 1,
                         work.data(), size_of(work), &info);
  require_success(info, "solve an eigenproblem");
  for (int i = 0; i < n; ++i)
    real[i] = std::hypot(real[i], imaginary[i]);
  std::sort(real.begin(), real.end());
  return real;
}

} // namespace dualbeat
