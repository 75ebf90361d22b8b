"""The conduction velocity in each cell, from the gradient of the activation times."""

from typing import Optional

import numpy as np

from .results import CELL_KINDS, Array, Frame

# No front takes longer to cross a cell than the larger of this time in ms and this multiple of the usual time.
LEAST_BLOCK, BLOCK_OVER_USUAL = 10.0, 5.0
CELLS_AT_ONCE = 1 << 17


def fitted_gradients(corners: Array, times: Array, dimension: int) -> Array:
    """Of the plane that fits each cell's times best. It lies along the cell, even if that is thin and warped."""
    offsets = corners - corners.mean(axis=1, keepdims=True)
    spreads, axes = np.linalg.eigh(offsets.transpose(0, 2, 1) @ offsets)
    spreads, axes = spreads[:, -dimension:], axes[:, :, -dimension:]
    moments = np.einsum("cki,ck->ci", offsets @ axes, times - times.mean(axis=1, keepdims=True))
    return np.einsum("cij,cj->ci", axes, np.divide(moments, spreads, out=np.zeros_like(moments), where=spreads > 0))


def conduction_velocity(frame: Frame, activation: Array, block: Optional[float] = None) -> tuple[Array, Array, float]:
    """The vectors in cm/ms, whether each cell is left out as blocked, and the limit `block` that decided that.

    A cell is blocked if its times differ by more than `block` ms. It then straddles a line of block or two beats.
    The vector is NaN there, in scar, and where the times are missing or all alike.
    """
    spans = np.where(frame.scar, np.nan, np.ptp(activation[frame.cells], axis=1))
    is_crossed = spans > 0
    if block is None:
        block = max(LEAST_BLOCK, BLOCK_OVER_USUAL * float(np.median(spans[is_crossed])) if is_crossed.any() else 0)
    velocity = np.full((len(frame.cells), 3), np.nan)
    for kind, (corners, dimension) in CELL_KINDS.items():
        members = np.flatnonzero((frame.kinds == kind) & is_crossed & (spans <= block))
        for first in range(0, len(members), CELLS_AT_ONCE):
            cells = members[first:first + CELLS_AT_ONCE]
            nodes = frame.cells[cells, :corners]
            gradients = fitted_gradients(frame.points[nodes].astype(float), activation[nodes], dimension)
            squares = (gradients ** 2).sum(axis=1, keepdims=True)
            velocity[cells] = gradients / np.where(squares > 0, squares, np.nan)
    return velocity, spans > block, block
