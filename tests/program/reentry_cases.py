"""Small cases in which a wave goes round, and readers for what they write."""

import json

import numpy as np

from mesh_files import carp_files, settings

FAST = ["Tissue/Model=monodomain", "Time/Scheme=split", "Time/Step=0.1", "Output/Interval=0"]
RING_LENGTH = 400 * 4 * np.sin(np.pi / 400)


def ring(directory):
    """A gate beside the stimulus lets the wave go one way only, and opens when that has left."""
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    mesh = carp_files(directory / "ring", 20 * np.c_[np.cos(angles), np.sin(angles), 0 * angles],
                      [("line", np.c_[np.arange(400), np.roll(np.arange(400), -1)], 1)])
    return [*settings(mesh), *FAST, "Stimulus S/Center=2,0,0", "Probe Left/Position=-2,0,0",
            "Region Gate/Center=2,-0.2,0", "Region Gate/Conductivity factor=1e-8",
            "Region Open/Center=2,-0.2,0", "Region Open/Start=150"]


def cable(length, cells):
    return [*FAST, "Geometry/Slab/Dimension=1", f"Geometry/Slab/Size={length},0.1,0.1", f"Geometry/Cells={cells},1,1"]


def last_state(output):
    """The newest checkpoint's arrays, in the order of the nodes."""
    checkpoint = max((output / "checkpoints").glob("[0-9]*"))
    names = ["node", "x", "y", "z", *json.loads((checkpoint / "manifest").read_text().split("\n", 1)[1])["fields"]]
    rows = np.concatenate([np.fromfile(part, "<f8") for part in checkpoint.glob("part-*.bin")]).reshape(-1, len(names))
    state = dict(zip(names, rows[np.argsort(rows[:, 0])].T))
    return state if "v" in state else state | {"v": state["u_i"] - state["u_e"]}


def logged_events(output):
    """Rows of node, beat and time, sorted, as docs/formats.md describes them."""
    rows = []
    for part in (output / "beats").glob("*.bin"):
        content = part.read_bytes()
        assert content[:16] == b"DualBeat beats 1"
        count = int.from_bytes(content[16:24], "little")
        numbers = np.frombuffer(content, "<i4", 4 * count, 24)[3::4]
        events = np.frombuffer(content[24 + 16 * count:], "<i4, <i4, <f8")
        rows += [(numbers[node], beat, time) for node, beat, time in events.tolist()]
    return np.array(sorted(rows))
