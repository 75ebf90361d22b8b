#!/usr/bin/python3
"""Opens a run in ParaView, coloured over the range of the whole run."""

import argparse
import json
import os
import shutil
import sys
from pathlib import Path
from typing import Any, Optional

# ParaView passes no arguments to a start-up script, so they travel in the environment.
REQUEST = "DUALBEAT_VIEW"


def show(file: str, field: str, time: Optional[float], screenshot: Optional[str]) -> None:
    """Runs inside ParaView."""
    from paraview import simple

    reader = simple.OpenDataFile(file)
    view = simple.GetActiveViewOrCreate("RenderView")
    if screenshot:
        view.ViewSize = [900, 700]
    scene = simple.GetAnimationScene()
    scene.UpdateAnimationUsingDataTimeSteps()
    times: Any = reader.TimestepValues
    times = [times] if isinstance(times, float) else list(times) or [0.0]
    if field not in reader.PointData.keys():
        raise SystemExit(f"Error: {file} has no field '{field}'. Choose from: {', '.join(reader.PointData.keys())}.")
    ranges = []
    for sample in times[::max(1, len(times) // 10)]:
        reader.UpdatePipeline(sample)
        ranges += reader.PointData[field].GetRange()
    scene.AnimationTime = times[len(times) // 3] if time is None else time

    display = simple.Show(reader, view)
    simple.ColorBy(display, ("POINTS", field))
    colours = simple.GetColorTransferFunction(field)
    colours.ApplyPreset("Cool to Warm" if field == "u_e" else "Turbo", True)
    is_map = file.endswith(".pvtu")
    colours.RescaleTransferFunction(max(min(ranges), 0) if is_map else min(ranges), max(ranges))
    colours.AutomaticRescaleRangeMode = "Never"
    colours.UseBelowRangeColor = is_map  # -1 marks what was never reached
    colours.BelowRangeColor = [0.7, 0.7, 0.7]
    display.SetScalarBarVisibility(view, True)
    simple.GetScalarBar(colours, view).RangeLabelFormat = "%.3g"
    if not is_map:
        simple.Show(simple.AnnotateTimeFilter(reader, Format="{time:g} ms"), view)
    view.CameraPosition, view.CameraFocalPoint, view.CameraViewUp = [1, -2, 1.3], [0, 0, 0], [0, 0, 1]
    simple.ResetCamera(view)
    simple.Render(view)
    if screenshot:
        simple.SaveScreenshot(screenshot, view)


def main() -> None:
    from dualbeat_tools.command import UserError

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("directory", type=Path, help="a run's output directory")
    parser.add_argument("--field", default="v", help="such as v, u_e, activation_time or apd")
    parser.add_argument("--time", type=float, help="in ms")
    parser.add_argument("--screenshot", help="write this picture with pvbatch instead of opening a window")
    options = parser.parse_args()

    is_map = options.field.endswith(("_time", "apd", "activations", "cycle_length"))
    file = options.directory / ("maps.pvtu" if is_map else "solution.pvd")
    if not file.exists():
        raise UserError(f"There is no {file}. Name the output directory of a run with frames.")
    program = "pvbatch" if options.screenshot else "paraview"
    if not shutil.which(program):
        raise UserError(f"{program} was not found. On Debian, install paraview and python3-paraview.")
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
        raise UserError("ParaView needs a display. Without one, use snapshots.py, or xvfb-run with --screenshot.")
    os.environ[REQUEST] = json.dumps([str(file.resolve()), options.field, options.time, options.screenshot])
    script = str(Path(__file__).resolve())
    os.execvp(program, [program, script if options.screenshot else f"--script={script}"])


if REQUEST in os.environ:
    show(*json.loads(os.environ[REQUEST]))
elif __name__ == "__main__":
    from dualbeat_tools.command import run_command
    run_command(main)
