"""Draws a small case from a seed: what it simulates, and two ways to compute that. Every feature belongs here."""

from random import Random

import numpy as np

from cellml_files import one_component
from conftest import ROOT
from drawn_meshes import CUTS, DIMENSIONS, Bar, Placement

IONIC_MODELS = ["rogers-mcculloch", "luo-rudy-1991", "ten-tusscher-2006", ROOT / "cells/mitchell_schaeffer.cellml",
                "tubule.cellml"]
# A cubic current, with a second potential that is tightly coupled to v.
TUBULE = one_component("h =1, W mV =-80", """u = (V + 80) / 100
    i_in = 500 * (h * u * (u - 0.12) * (1 - u) - 0.04 * u)
    d(h) = (1 - h) / 50 if u < 0.1 else -h / 100
    d(V) = i_in + 200 * (W - V)
    d(W) = 1000 * (V - W)""")
# What every way to compute a case is compared with.
PLAIN = {"Solver/Strategy": "classical", "Solver/Substructuring/Subdomains": 1, "Solver/Newton/Tolerance": 1e-8,
         "Solver/Krylov/Tolerance": 1e-10}
STIMULUS_RADIUS = 0.0613


def listed(values):
    return ", ".join(str(value) for value in np.asarray(values).tolist())


class Case:
    """A wave that runs along a bar from one corner."""

    def __init__(self, seed):
        self.seed = seed
        self.random = random = Random(seed)
        self.draw_bar(random)
        self.model = random.choice(["bidomain", "bidomain", "monodomain", "reaction-eikonal"])
        self.step = random.choice([0.025, 0.05])
        self.end = 12
        self.pause = round(self.step * random.randint(1, round(8 / self.step)), 3)
        is_corrected = self.model != "reaction-eikonal" and self.chance(0.3)
        self.settings = {
            "Tissue/Model": self.model,
            "Tissue/Ionic model": random.choice(IONIC_MODELS),
            "Tissue/Gate scheme": random.choice(["backward-euler", "rush-larsen"]),
            "Discretization/Quadrature": random.choice(["nodal", "gauss"]),
            "Discretization/Front correction": "auto" if is_corrected else "none",
            "Time/Step": self.step,
            "Stimulus S/Radius": STIMULUS_RADIUS,
            "Output/Interval": 4 if self.model == "reaction-eikonal" or self.chance(0.3) else 0,
            "Output/Extracellular potential": random.choice(["yes", "no"]),
        }
        self.centres = {}  # of the stimulus, by whether the mesh is moved
        self.regions = []  # each with its first and last box
        self.draw_materials(random)
        self.ways = [self.draw_way(random) for _ in range(2)]
        self.step_control = random.choice(["fixed", "fixed", "adaptive"])
        self.plain = PLAIN
        if self.chance(0.3):  # Its plain run has fixed steps, and solves exactly for u_e.
            self.plain = PLAIN | {"Time/Step control": "fixed", "Time/Tolerance": 1e-5}
            self.settings["Time/Scheme"] = "split"
            self.step_control = random.choice(["fixed", "adaptive", "adaptive"])
        self.draw_arrhythmia(random)

    def draw_arrhythmia(self, random):
        kept, start = (round(self.step * random.randint(1, 200), 3) for _ in range(2))
        if self.chance(0.3):
            self.settings |= {"Measurements/Phase singularities": "yes", "Measurements/Singularity interval": 1,
                              "Output/Beats": "yes", "Checkpoints/Keep at": kept}
        if self.model != "reaction-eikonal" and self.chance(0.3):
            self.settings |= {"Field Drug/Formula": 0.8, "Field Drug/Start": start}
        if self.settings["Tissue/Ionic model"] == "ten-tusscher-2006" and self.chance(0.5):
            self.settings["Tissue/ten-tusscher-2006/Preset"] = random.choice(["slope-0.7", "slope-1.8"])
        elif self.settings["Tissue/Ionic model"] == "luo-rudy-1991" and self.chance(0.4):
            self.settings["Tissue/Ionic model"] = "courtemanche-1998"

    def chance(self, probability):
        return self.random.random() < probability

    def draw_bar(self, random):
        self.kind = random.choice([*CUTS, "mixed"])
        self.dimension = DIMENSIONS.get(self.kind, 3)
        length = random.randint(12, 20)
        kinds = [random.choice(["pyramid", "prism", "hexahedron"]) if self.kind == "mixed" else self.kind
                 for _ in range(length)]
        across = [random.randint(2, 3) * (self.dimension > 1), random.randint(1, 2) * (self.dimension > 2)]
        self.is_slab = self.kind in ("line", "quadrilateral", "hexahedron") and self.chance(0.5)
        jitter = 0 if self.is_slab else random.choice([0, 0.2])
        self.bar = Bar(kinds, across, random.uniform(0.012, 0.02), jitter, random)
        self.angle = random.uniform(-0.6, 0.6) * (self.dimension > 1)
        self.twist = random.uniform(-0.04, 0.04) * (self.dimension > 1 and not self.is_slab)

    def fibre(self, box):
        angle = self.angle + self.twist * box[0]
        return np.array([np.cos(angle), np.sin(angle), 0])

    def add_region(self, first, last, entries):
        self.regions.append((np.array(first), np.array(last)))
        self.settings |= {f"Region R{len(self.regions)}/{entry}": value for entry, value in entries.items()}

    def draw_materials(self, random):
        """Also finds speeds that no front of the case can exceed."""
        inside, outside = random.uniform(1.5, 3), random.uniform(2, 6)
        for space, along in (("Intracellular", inside), ("Extracellular", outside)):
            self.settings[f"Tissue/{space} conductivities"] = listed([along] + 2 * [along * random.uniform(0.4, 1)])
        length, far = self.bar.counts[0], [9, 9]
        factor = random.uniform(0.7, 1.4) if self.chance(0.5) else 1
        second = {"Conductivity factor": factor}
        if self.settings["Tissue/Ionic model"] in IONIC_MODELS[1:3] and self.chance(0.4):
            second["Ionic model"] = random.choice(IONIC_MODELS[1:3])
        if self.settings["Tissue/Ionic model"] == "tubule.cellml":
            second["tubule/Factors/i_in"] = random.uniform(0.8, 1.2)
        if self.model == "reaction-eikonal":
            speeds = [sorted((random.uniform(0.1, top) for _ in range(2)), reverse=True) for top in (0.15, 0.45)]
            self.settings["Tissue/Eikonal velocities"], second["Eikonal velocities"] = (
                listed([along, across, across]) for along, across in speeds)
            self.eikonal_speed = max(along for along, _ in speeds)
        self.add_region([6, 0, 0], [9, random.choice([0, 9]), 9], second)
        if self.chance(0.4):  # It leaves a way round, or it cuts the end off.
            beside = self.dimension > 1 and self.chance(0.7)
            self.add_region([length - 5, 0, 0], [length - 5, 0 if beside else 9, 9], {"Type": "scar"})
        self.has_bath = self.chance(0.35)
        if self.has_bath:
            along = self.bar.counts[1] == 3 and self.chance(0.5)
            self.add_region([0, 2, 0] if along else [length - 2, 0, 0], [length, *far],
                            {"Type": "bath", "Extracellular conductivities": listed(3 * [random.choice([0.5, 20])])})
        self.is_grounded = self.model == "bidomain" and self.chance(0.3)
        # A plane wave has about 2.1 √D in the fastest of these models. A bath can short the extracellular space.
        sigma = inside if self.has_bath else inside * outside / (inside + outside)
        self.wave_speed = 2.5 * np.sqrt(max(factor, 1) * sigma / 1000)

    def draw_way(self, random):
        """The number of ranks, and the solver's settings."""
        method = random.choice(["bddc", "bddc", "fetidp", "fetidp", "ml", "boomeramg"])
        threshold = random.choice([0, 0, 3])
        coarse = ["auto", "gathered", "mumps"] + ["multilevel"] * (method == "bddc" and threshold == 0)
        entries = {"Method": method,
                   "Strategy": random.choice(["fast", "fast", "classical"]),
                   "Fields": random.choice(["auto", "split", "coupled"]),
                   "Krylov/Method": random.choice(["cg", "gmres"]),
                   "Substructuring/Subdomains": random.choice(["auto", 1, 2, 2, 3, 4, 7, 12]),
                   "Substructuring/Scaling": random.choice(["rho", "deluxe"]) if threshold == 0 else "deluxe",
                   "Substructuring/Primal space": "vertices" + random.choice(["", ", edges", ", edges, faces"]),
                   "Substructuring/Adaptive threshold": threshold,
                   "Substructuring/Coarse solver": random.choice(coarse)}
        return random.choice([1, 2, 3]), {f"Solver/{entry}": value for entry, value in entries.items()}

    def tag(self, box):
        inside = [k for k, (first, last) in enumerate(self.regions, 1) if np.all((first <= box) & (box <= last))]
        return max(inside, default=0)

    def place(self, path, moved=False):
        """Writes the mesh. Returns the settings that depend on where it lies, and its number for each node."""
        placement = Placement.drawn(self.random) if moved else Placement.none()
        numbers = self.bar.write(path, self.tag, self.fibre, placement, self.random if moved else None)
        self.centres[moved] = placement([0, 0, 0])
        settings = {"Stimulus S/Center": listed(self.centres[moved])}
        if self.is_grounded:
            settings |= {"Ground G/Center": listed(placement(self.bar.points[self.bar.counts[0]])),
                         "Ground G/Radius": self.bar.spacing / 10}
        if moved or not self.is_slab:
            settings |= {"Geometry/Type": "file", "Geometry/File/Name": path}
            for k in range(1, len(self.regions) + 1):
                settings |= {f"Region R{k}/Shape": "tag", f"Region R{k}/Tag": k}
            return settings, numbers
        settings |= {"Geometry/Cells": listed(np.maximum(self.bar.counts, 1)),
                     "Geometry/Slab/Dimension": self.dimension,
                     "Geometry/Slab/Size": listed(np.where(self.bar.counts, self.bar.spacing * self.bar.counts, 0.1)),
                     "Geometry/Fibres/Source": "uniform", "Geometry/Fibres/Direction": listed(self.fibre([0]))}
        for k, (first, last) in enumerate(self.regions, 1):
            settings |= {f"Region R{k}/Shape": "box",
                         f"Region R{k}/Lower corner": listed(self.bar.spacing * (first - 0.1)),
                         f"Region R{k}/Upper corner": listed(self.bar.spacing * (last + 1.1))}
        return settings, numbers
