"""Draws the surface of a mesh with matplotlib, for machines without ParaView."""

import argparse
from typing import Any, Optional, Sequence

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from .results import Array, Frame

# With four corners each, of which some may repeat. A thin cell is its own face.
FACES = {"line": [[0, 1, 1, 0]], "triangle": [[0, 1, 2, 2]], "quad": [[0, 1, 2, 3]],
         "tetra": [[0, 2, 1, 1], [0, 1, 3, 3], [1, 2, 3, 3], [0, 3, 2, 2]],
         "pyramid": [[0, 3, 2, 1], [0, 1, 4, 4], [1, 2, 4, 4], [2, 3, 4, 4], [3, 0, 4, 4]],
         "wedge": [[0, 2, 1, 1], [3, 4, 5, 5], [0, 1, 4, 3], [1, 2, 5, 4], [2, 0, 3, 5]],
         "hexahedron": [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]}
SCAR_GREY, MISSING_GREY = 0.4, 0.8


def add_view_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--view", nargs=2, type=float, metavar=("AZIMUTH", "ELEVATION"),
                        help="in degrees; by default a thin mesh is seen face on")
    parser.add_argument("--bath", action="store_true", help="show the bath, which otherwise is left out")
    parser.add_argument("--cut", action="store_true", help="remove the half that faces the viewer")


def default_view(points: Array) -> tuple[float, float]:
    extent = np.ptp(points, axis=0)
    if extent.min() > 0.1 * extent.max():
        return -60, 25
    return [(-90, 90), (-90, 0), (0, 0)][int(extent[::-1].argmin())]


def add_grey_legend(figure: Any, has_scar: bool, missing: str = "", others: Sequence[Any] = ()) -> None:
    """Explains the greys in a strip at the foot of the figure. `missing` says what the light one means."""
    greys = [(SCAR_GREY, "scar" if has_scar else ""), (MISSING_GREY, missing)]
    if handles := [*(Patch(color=str(grey), label=label) for grey, label in greys if label), *others]:
        figure.legend(handles=handles, loc="lower center", ncol=len(handles), frameon=False, fontsize=9)
        strip = 0.35 / figure.get_figheight()
        figure.get_layout_engine().set(rect=(0, strip, 1, 1 - strip))


class Surface:
    """The outer faces in an orthographic view, from the back to the front."""

    def __init__(self, frame: Frame, options: argparse.Namespace) -> None:
        azimuth, elevation = np.radians(options.view or default_view(frame.points))
        level = np.array([np.cos(azimuth), np.sin(azimuth), 0])
        toward = np.cos(elevation) * level + [0, 0, np.sin(elevation)]
        right = np.array([-level[1], level[0], 0])
        depth = frame.points @ level
        shown = (depth[frame.cells].mean(axis=1) <= (depth.min() + depth.max()) / 2) | (not options.cut)
        if not options.bath:  # its nodes have no v and no times
            absent = np.isnan(frame.point_data["v" if "v" in frame.point_data else "activation_time"])
            shown &= ~absent[frame.cells].any(axis=1)
        members = {kind: np.flatnonzero(shown & (frame.kinds == kind)) for kind in np.unique(frame.kinds)}
        faces = np.vstack([frame.cells[cells][:, FACES[kind]].reshape(-1, 4) for kind, cells in members.items()])
        owners = np.concatenate([np.repeat(cells, len(FACES[kind])) for kind, cells in members.items()])
        keys = np.sort(np.c_[faces[:, :3], np.where(faces[:, 3] == faces[:, 2], -1, faces[:, 3])], axis=1)
        order = np.lexsort(keys.T)
        differs = np.r_[True, (keys[order[1:]] != keys[order[:-1]]).any(axis=1), True]
        outer = order[differs[:-1] & differs[1:]]
        outer = outer[np.argsort((frame.points[faces[outer]] @ toward).mean(axis=1))]

        self.frame, self.faces, self.owners = frame, faces[outer], owners[outer]
        polygons = frame.points[self.faces]
        normals = np.cross(polygons[:, 1] - polygons[:, 0], polygons[:, 2] - polygons[:, 0])
        areas = np.linalg.norm(normals, axis=1)
        self.shade = 0.6 + 0.4 * np.divide(np.abs(normals @ toward), areas, out=np.ones_like(areas), where=areas > 0)
        self.widths = np.where(areas > 0, 0.3, 3)
        self.projection = np.array([right, np.cross(toward, right)]).T
        self.polygons = polygons @ self.projection

    def aspect(self) -> float:
        """A height over a width that suits a panel with this view."""
        width, height = np.ptp(self.polygons.reshape(-1, 2), axis=0)
        return float(np.clip(height / max(width, 1e-30), 0.3, 1.2))

    def scar_in(self, frame: Frame) -> Array:
        """Whether each face is scar in a frame of the same mesh, whose cells a resumed run may list otherwise."""
        scar = frame.scar
        if scar.any() and not np.array_equal(frame.cells, self.frame.cells):
            scar[np.lexsort(np.sort(self.frame.cells).T)] = frame.scar[np.lexsort(np.sort(frame.cells).T)]
        return scar[self.owners]

    def on_faces(self, values: Array) -> Array:
        return values[self.faces].mean(axis=1)

    def colours(self, on_faces: Array, scale: Any, frame: Optional[Frame] = None) -> Array:
        """`scale` is a ScalarMappable. A NaN is light grey, and the scar of `frame` is dark grey."""
        rgb = np.where(np.isnan(on_faces)[:, None], MISSING_GREY, scale.to_rgba(np.nan_to_num(on_faces))[:, :3])
        return np.where(self.scar_in(frame or self.frame)[:, None], SCAR_GREY, rgb) * self.shade[:, None]

    def contours(self, values: Array, levels: Array) -> tuple[Array, Array]:
        """The pieces of the contour lines as polygons without area, and the face that each lies on."""
        pieces, faces = [np.empty((0, 4, 2))], [np.empty(0, int)]
        is_drawn = ~np.isnan(self.on_faces(values)) & ~self.scar_in(self.frame)
        for corners in ([0, 1, 2], [0, 2, 3]):
            heights = values[self.faces[:, corners]]
            for level in levels:
                is_above = heights > level
                is_cut = is_above != np.roll(is_above, -1, axis=1)
                face, edge = np.nonzero(is_cut & is_drawn[:, None])
                ends = [(heights[face, k], self.polygons[face, np.take(corners, k)]) for k in (edge, (edge + 1) % 3)]
                (low, start), (high, end) = ends
                crossings = start + ((level - low) / (high - low))[:, None] * (end - start)
                pieces.append(crossings.reshape(-1, 2, 2)[:, [0, 1, 1, 0]])
                faces.append(face[::2])
        return np.concatenate(pieces), np.concatenate(faces)

    def paint(self, axes: Any, rgb: Array, contours: Optional[tuple[Array, Array]] = None) -> Any:
        """Draws the faces in the given colours, and returns their collection."""
        polygons, widths = self.polygons, self.widths
        if contours:
            # A line follows its own face and the neighbours in depth, so that only nearer faces hide it.
            pieces, faces = contours
            depths = (self.frame.points[self.faces] @ np.cross(*self.projection.T))
            order = np.argsort(np.r_[depths.mean(axis=1), (depths.max(axis=1) + np.ptp(depths, axis=1))[faces] + 1e-6],
                               kind="stable")
            polygons = np.concatenate([polygons, pieces])[order]
            rgb = np.vstack([rgb, np.zeros((len(faces), 3))])[order]
            widths = np.r_[widths, np.full(len(faces), 0.6)][order]
        collection = PolyCollection(polygons, facecolors=rgb, edgecolors=rgb, linewidths=widths)
        axes.add_collection(collection, autolim=False)
        # A straight cable has no width, so the margin is the same all around.
        corners = self.polygons.reshape(-1, 2)
        margin = 0.05 * np.ptp(corners, axis=0).max() or 1
        axes.set_xlim(corners[:, 0].min() - margin, corners[:, 0].max() + margin)
        axes.set_ylim(corners[:, 1].min() - margin, corners[:, 1].max() + margin)
        axes.set_aspect("equal")
        axes.set_axis_off()
        return collection

    def draw(self, axes: Any, values: Array, scale: Any, frame: Optional[Frame] = None) -> Any:
        """Colours the faces by the values at their nodes."""
        return self.paint(axes, self.colours(self.on_faces(values), scale, frame))

    def draw_plain(self, axes: Any) -> None:
        """The tissue and its scar, as a background."""
        greys = np.where(self.scar_in(self.frame), SCAR_GREY, MISSING_GREY) * self.shade
        self.paint(axes, np.repeat(greys[:, None], 3, axis=1))
