"""Opens real output in ParaView, which is too large for the test suite: scripts/check-deeply paraview."""

import json

import numpy as np
import pytest

from conftest import ROOT, succeed
from mesh_files import settings
from test_singularities import CROSS_FIELD

READER = """
import json, sys
from paraview import simple, servermanager
from vtkmodules.util.numpy_support import vtk_to_numpy
series = simple.OpenDataFile("output/solution.pvd")
times = list(series.TimestepValues)
sizes = simple.CellSize(series)
sizes.UpdatePipeline(times[-1])
grid = servermanager.Fetch(sizes)
arrays = {data.GetArrayName(k): vtk_to_numpy(data.GetArray(k)).tolist()
          for data in (grid.GetPointData(), grid.GetCellData()) for k in range(data.GetNumberOfArrays())}
maps = simple.OpenDataFile("output/maps.pvtu")
json.dump({"times": times, "points": vtk_to_numpy(grid.GetPoints().GetData()).tolist(), **arrays,
           "activation": maps.PointData["activation_time"].GetRange()}, open("seen.json", "w"))
simple.SaveData("saved.vtu", simple.CleantoGrid(series))
"""


def seen_by_paraview(program):
    succeed("pvpython", program.write("reader.py", READER), cwd=program.directory)
    seen = json.loads((program.directory / "seen.json").read_text())
    return {name: np.array(values) for name, values in seen.items()}


@pytest.mark.parametrize("ranks, boxes", [(1, "2,2,1"), (3, "2,2,1"), (3, "2,1,1")])
def test_slab(program, ranks, boxes):
    final = program.run(f"Solver/Substructuring/Subdomains={boxes}", "Output/Interval=0.5", ranks=ranks)["final"]
    seen = seen_by_paraview(program)
    assert list(seen["times"]) == [0, 0.5, 1, 1.5, 2]
    assert seen["v"].max() == pytest.approx(final["v_max"]) and np.ptp(seen["u_e"]) == pytest.approx(final["ue_range"])
    assert seen["v"] == pytest.approx(seen["u_i"] - seen["u_e"], abs=1e-4) and seen["w"].max() > 0
    assert seen["Volume"] == pytest.approx([0.03**3] * 120, rel=1e-5)
    angle = np.radians(75 - 120 * seen["points"][:, 2] / 0.12)
    assert seen["fibre"] == pytest.approx(np.c_[np.cos(angle), np.sin(angle), 0 * angle], abs=1e-6)
    assert seen["activation"][0] == -1 and 1 < seen["activation"][1] <= 2


def test_tetrahedra_there_and_back(program):
    stimulus = ["Stimulus S/Center=0,0,-2", "Stimulus S/Radius=0.5"]
    final = program.run(*settings(ROOT / "meshes/ventricle.msh"), *stimulus, ranks=3)["final"]
    volumes = seen_by_paraview(program)["Volume"]
    assert volumes.min() > 0 and volumes.sum() == pytest.approx(final["volume"])
    succeed("xvfb-run", "-a", "-s", "-screen 0 1280x1024x24 -noreset", ROOT / "postprocess/view.py", "output",
            "--screenshot", "view.png", cwd=program.directory)
    assert (program.directory / "view.png").stat().st_size > 10000
    again = program.run("Geometry/Type=file", "Geometry/File/Name=saved.vtu", *stimulus)["final"]
    assert again == pytest.approx(final, rel=1e-3)


@pytest.mark.parametrize("dimension, points", [(2, 1), (3, 3)])
def test_singularities(program, dimension, points):
    program.run(*CROSS_FIELD, "Geometry/Slab/Size=3,3,0.2", f"Geometry/Slab/Dimension={dimension}",
                f"Geometry/Cells=80,80,{dimension - 1}", "Time/End=200", "Output/Interval=100")
    reader = program.write("reader.py", """
from paraview import simple
series = simple.OpenDataFile("output/singularities.pvd")
for time in series.TimestepValues:
    series.UpdatePipeline(time)
    print(series.GetDataInformation().GetNumberOfPoints())
print(*series.CellData["charge"].GetRange())
""")
    assert succeed("pvpython", reader, cwd=program.directory).split() == ["0", "0", str(points), "-1.0", "-1.0"]
