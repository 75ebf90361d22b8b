#include "split.h"

struct Split {
  Mat linear, intracellular, first, elliptic;
  KSP polynomial;
  PC multigrid;
  Vec d, diagonal, magnitudes, load, v, net, u_e, work;
};

static PetscErrorCode multiply(Mat jacobian, Vec x, Vec y)
{
  Split *s;
  PetscInt n;
  const PetscScalar *X, *d;
  PetscScalar *Y;
  PetscCall(MatShellGetContext(jacobian, &s));
  PetscCall(MatMult(s->linear, x, y));
  PetscCall(VecGetLocalSize(s->d, &n));
  PetscCall(VecGetArrayRead(x, &X));
  PetscCall(VecGetArrayRead(s->d, &d));
  PetscCall(VecGetArray(y, &Y));
  for (PetscInt i = 0; i < n; i++) {
    const PetscScalar current = d[i] * (X[2 * i] - X[2 * i + 1]);
    Y[2 * i] += current, Y[2 * i + 1] -= current;
  }
  PetscCall(VecRestoreArrayRead(x, &X));
  PetscCall(VecRestoreArrayRead(s->d, &d));
  return VecRestoreArray(y, &Y);
}

static PetscErrorCode precondition(PC pc, Vec residual, Vec correction)
{
  Split *s;
  PetscCall(PCShellGetContext(pc, &s));
  PetscCall(VecStrideGather(residual, 0, s->load, INSERT_VALUES));
  PetscCall(VecStrideGather(residual, 1, s->net, INSERT_VALUES));
  PetscCall(KSPSolve(s->polynomial, s->load, s->v));
  PetscCall(MatMult(s->intracellular, s->v, s->work));
  PetscCall(VecAXPBYPCZ(s->net, 1, -1, 1, s->load, s->work));
  PetscCall(PCApply(s->multigrid, s->net, s->u_e));
  PetscCall(MatMult(s->intracellular, s->u_e, s->work));
  PetscCall(VecAXPY(s->load, -1, s->work));
  PetscCall(KSPSolve(s->polynomial, s->load, s->v));
  PetscCall(VecAXPY(s->v, 1, s->u_e));
  PetscCall(VecStrideScatter(s->v, 0, correction, INSERT_VALUES));
  return VecStrideScatter(s->u_e, 1, correction, INSERT_VALUES);
}

/* Without the zeros that the interleaved matrix stores. */
static PetscErrorCode extract_field(Mat linear, PetscInt field, Mat *block)
{
  PetscInt first, end, n;
  const PetscInt *columns;
  const PetscScalar *values;
  PetscCall(MatGetOwnershipRange(linear, &first, &end));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, (end - first) / 2, (end - first) / 2, PETSC_DETERMINE,
                         PETSC_DETERMINE, 19, NULL, 19, NULL, block));
  for (PetscInt row = first + field; row < end; row += 2) {
    PetscCall(MatGetRow(linear, row, &n, &columns, &values));
    for (PetscInt k = 0; k < n; k++)
      if (columns[k] % 2 == field && values[k] != 0)
        PetscCall(MatSetValue(*block, row / 2, columns[k] / 2, values[k], INSERT_VALUES));
    PetscCall(MatRestoreRow(linear, row, &n, &columns, &values));
  }
  PetscCall(MatAssemblyBegin(*block, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(*block, MAT_FINAL_ASSEMBLY);
}

static PetscErrorCode sum_magnitudes(Mat matrix, Vec sums)
{
  PetscInt first, end, n;
  const PetscScalar *values;
  PetscScalar *sum;
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  PetscCall(VecGetArray(sums, &sum));
  for (PetscInt row = first; row < end; row++) {
    PetscCall(MatGetRow(matrix, row, &n, NULL, &values));
    for (PetscInt k = 0; k < n; k++)
      sum[row - first] += fabs(values[k]);
    PetscCall(MatRestoreRow(matrix, row, &n, NULL, &values));
  }
  return VecRestoreArray(sums, &sum);
}

static PetscErrorCode create_solvers(Split *s)
{
  PC jacobi;
  PetscCall(PCCreate(PETSC_COMM_WORLD, &s->multigrid));
  PetscCall(PCSetOptionsPrefix(s->multigrid, "elliptic_"));
  PetscCall(PCSetOperators(s->multigrid, s->elliptic, s->elliptic));
  PetscCall(PCSetFromOptions(s->multigrid));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &s->polynomial));
  PetscCall(KSPSetOperators(s->polynomial, s->first, s->first));
  PetscCall(KSPSetType(s->polynomial, KSPCHEBYSHEV));
  PetscCall(KSPSetNormType(s->polynomial, KSP_NORM_NONE));
  PetscCall(KSPSetConvergenceTest(s->polynomial, KSPConvergedSkip, NULL, NULL));
  PetscCall(KSPGetPC(s->polynomial, &jacobi));
  return PCSetType(jacobi, PCJACOBI);
}

PetscErrorCode split_create(Mat linear, PC pc, Mat *jacobian, Split **split)
{
  PetscInt n;
  PetscCall(PetscNew(split));
  Split *s = *split;
  s->linear = linear;
  PetscCall(extract_field(linear, 0, &s->intracellular));
  PetscCall(extract_field(linear, 1, &s->elliptic));
  PetscCall(MatAXPY(s->elliptic, 1, s->intracellular, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatSetOption(s->elliptic, MAT_SPD, PETSC_TRUE));
  PetscCall(MatDuplicate(s->intracellular, MAT_COPY_VALUES, &s->first));
  Vec *vectors[] = {&s->d, &s->diagonal, &s->magnitudes, &s->load, &s->v, &s->net, &s->u_e, &s->work};
  for (int i = 0; i < 8; i++)
    PetscCall(MatCreateVecs(s->first, vectors[i], NULL));
  PetscCall(MatGetDiagonal(s->first, s->diagonal));
  PetscCall(sum_magnitudes(s->first, s->magnitudes));
  PetscCall(create_solvers(s));

  PetscCall(MatGetLocalSize(linear, &n, NULL));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, n, n, PETSC_DETERMINE, PETSC_DETERMINE, s, jacobian));
  PetscCall(MatSetBlockSize(*jacobian, 2));
  PetscCall(MatShellSetOperation(*jacobian, MATOP_MULT, (void (*)(void))multiply));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, s));
  return PCShellSetApply(pc, precondition);
}

PetscErrorCode split_update(Split *s, Vec mass, Vec slope)
{
  PetscReal low, high, error = 0.12;
  PetscCall(VecStrideGather(mass, 0, s->d, INSERT_VALUES));
  PetscCall(VecStrideGather(slope, 0, s->work, INSERT_VALUES));
  PetscCall(VecPointwiseMult(s->d, s->d, s->work));
  PetscCall(VecWAXPY(s->net, 1, s->d, s->diagonal));
  PetscCall(MatDiagonalSet(s->first, s->net, INSERT_VALUES));

  PetscCall(VecPointwiseDivide(s->work, s->d, s->net));
  PetscCall(VecMin(s->work, NULL, &low));
  PetscCall(VecWAXPY(s->work, 1, s->d, s->magnitudes));
  PetscCall(VecPointwiseDivide(s->work, s->work, s->net));
  PetscCall(VecMax(s->work, NULL, &high));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-polynomial_error", &error, NULL));
  const PetscInt degree = (PetscInt)ceil(acosh(1 / error) / acosh((high + low) / (high - low)));
  PetscCall(KSPChebyshevSetEigenvalues(s->polynomial, high, low));
  return KSPSetTolerances(s->polynomial, 0, 0, PETSC_DEFAULT, degree);
}
