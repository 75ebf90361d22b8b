"""A single cell and a cable, for the tests of the built-in cell models."""

from dualbeat_tools.results import read_table

# 40 mV/ms, as in the traces from other programs.
PULSE = ["Geometry/Type=cell", "Stimulus S/Amplitude=40000", "Stimulus S/Start=50", "Stimulus S/Duration=2",
         "Output/Interval=1"]
CABLE = ["Geometry/Cells=200,1,1", "Geometry/Slab/Dimension=1", "Geometry/Slab/Size=2,0.01,0.01",
         "Geometry/Fibres/Source=uniform", "Tissue/Model=monodomain", "Tissue/Intracellular conductivities=2,2,2",
         "Tissue/Extracellular conductivities=2,2,2", "Stimulus S/Radius=0.15", "Stimulus S/Amplitude=70000",
         "Probe A/Position=0.7,0,0", "Probe B/Position=1.5,0,0", "Time/End=420", "Output/Interval=0"]
SCHEMES = {"implicit": ["Time/Step=0.05"],
           "split": ["Time/Scheme=split", "Time/Step=0.1", "Time/Longest step=3.2", "Time/Tolerance=0.1"]}


def trace_of(program, *settings, **options):
    program.run(*settings, **options)
    return read_table(program.output / "trace.csv")


def speed_and_apd(summary):
    near, far = summary["probes"]["A"], summary["probes"]["B"]
    return 0.8 / (far["activation_time"] - near["activation_time"]), far["apd"]
