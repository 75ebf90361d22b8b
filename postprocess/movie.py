#!/usr/bin/python3
"""Makes a movie of v from a run's frames, with scar and tips: movie.gif, and movie.mp4 if ffmpeg is installed."""

import argparse
import contextlib
import shutil
import subprocess
from pathlib import Path
from typing import Any, Iterator, Optional

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from PIL import Image

from dualbeat_tools.command import UserError, count, finite, note, positive, run_command
from dualbeat_tools.render import Surface, add_grey_legend, add_view_options
from dualbeat_tools.report import new_figure
from dualbeat_tools.results import read_frame, read_series
from dualbeat_tools.singularities import Singularities, mark_tips, read_singularities, turn_legend

Series = list[tuple[float, Path]]
FRAMES_FOR_RANGE = 12
# A GIF counts in hundredths of a second, and viewers slow down pictures that last less than two.
MOST_PER_SECOND = 50


def colour_range(series: Series) -> tuple[float, float]:
    """From a sample of the frames, since reading them is much of the work."""
    sample = np.unique(np.linspace(0, len(series) - 1, FRAMES_FOR_RANGE).astype(int))
    ranges = [np.nanpercentile(read_frame(series[k][1]).point_data["v"], [0, 100]) for k in sample]
    return float(np.min(ranges)), float(np.max(ranges))


def draw_singularities(axes: Any, found: Singularities, time: float, surface: Surface) -> list[Any]:
    """Those of the nearest time at which the run looked for them. Returns what it has added to the axes."""
    times = np.unique(found.time)
    nearest = times[abs(times - time).argmin()]
    if abs(nearest - time) > 1e-6 + (np.diff(times).min() / 2 if len(times) > 1 else 0):
        return []
    now = found.during(nearest, nearest)
    filaments = LineCollection((now.points @ surface.projection)[now.lines()], colors="magenta", linewidths=2)
    return [axes.add_collection(filaments), *mark_tips(axes, now, now.is_tip(), surface.projection)]


def pictures(series: Series, found: Optional[Singularities], options: argparse.Namespace) -> Iterator[Any]:
    # Scar may appear in mid-run, so the last frame tells whether the legend needs it.
    last = read_frame(series[-1][1])
    surface = Surface(last, options)
    scale = ScalarMappable(Normalize(*(options.range or colour_range(series))), "turbo")
    figure, grid = new_figure(1, 1, (6.4, round(1 + 5 * surface.aspect(), 1)))
    axes, canvas = grid[0, 0], FigureCanvasAgg(figure)
    faces = surface.draw(axes, last.point_data["v"], scale)
    figure.colorbar(scale, ax=axes, shrink=0.8, label="v (mV)")
    add_grey_legend(figure, last.scar.any(), others=turn_legend() if found and found.is_tip().any() else [])
    for time, path in series:
        frame = read_frame(path)
        faces.set_color(surface.colours(surface.on_faces(frame.point_data["v"]), scale, frame))
        axes.set_title(f"{time:g} ms")
        marks = draw_singularities(axes, found, time, surface) if found and found.time.size else []
        canvas.draw()
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        for mark in marks:
            mark.remove()
        # The first picture's layout stays, so that the mesh does not jitter.
        figure.set_layout_engine("none")


def also_as_mp4(images: Iterator[Any], path: Path, rate: float) -> Iterator[Any]:
    """Passes the pictures on, and feeds each to ffmpeg on the way."""
    command = ["ffmpeg", "-y", "-loglevel", "error", "-f", "image2pipe", "-vcodec", "ppm", "-framerate", str(rate),
               "-i", "-", "-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white", "-pix_fmt", "yuv420p", f"file:{path}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0) as ffmpeg:
        for image in images:
            with contextlib.suppress(BrokenPipeError):
                assert ffmpeg.stdin
                ffmpeg.stdin.write(b"P6 %d %d 255\n" % image.size + image.tobytes())
            yield image
    if ffmpeg.returncode == 0:
        print(path, flush=True)
    else:
        note(f"ffmpeg ended with status {ffmpeg.returncode}, so only the GIF is whole.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("directory", type=Path, help="a run's output directory, which also gets the movie")
    parser.add_argument("--window", nargs=2, type=finite, metavar=("START", "END"), help="in ms")
    parser.add_argument("--every", type=count, default=1, metavar="N", help="take only every Nth frame")
    parser.add_argument("--rate", type=positive, default=10, help="pictures per second (default: %(default)s)")
    parser.add_argument("--range", nargs=2, type=finite, metavar=("LOW", "HIGH"), help="of the colours, in mV")
    add_view_options(parser)
    options = parser.parse_args()
    if not 0.1 <= options.rate <= MOST_PER_SECOND:
        raise UserError(f"The --rate must be from 0.1 to {MOST_PER_SECOND}. To go faster, give --every.")
    if options.range and options.range[0] >= options.range[1]:
        raise UserError("The --range must go from a lower to a higher potential.")

    start, end = options.window or (-np.inf, np.inf)
    series = [frame for frame in read_series(options.directory) if start <= frame[0] <= end][::options.every]
    if not series:
        raise UserError(f"{options.directory} has no frame{' in the --window' if options.window else ''}.")
    images = pictures(series, read_singularities(options.directory), options)
    if shutil.which("ffmpeg"):
        images = also_as_mp4(images, options.directory / "movie.mp4", options.rate)
    else:
        note("ffmpeg was not found, so there is no MP4.")
    path = options.directory / "movie.gif"
    next(images).save(path, save_all=True, append_images=images, duration=1000 / options.rate, loop=0)
    print(path)


if __name__ == "__main__":
    run_command(main)
