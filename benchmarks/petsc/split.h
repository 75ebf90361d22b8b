/* DualBeat's split preconditioner from PETSc's parts: symmetric block Gauss-Seidel in (v, u_e), with
 * Chebyshev-Jacobi for v, and for the constant elliptic block a PC with the option prefix elliptic_. */
#pragma once

#include <petscksp.h>

typedef struct Split Split;

/* `linear` is tau * diag(A_i, A_e), with the two fields interleaved. Makes `pc` the preconditioner, and
 * `jacobian` a shell, which saves assembling it. */
PetscErrorCode split_create(Mat linear, PC pc, Mat *jacobian, Split **split);
/* The membrane's diagonal is the product of these two, each stored in component 0. */
PetscErrorCode split_update(Split *split, Vec mass, Vec slope);
