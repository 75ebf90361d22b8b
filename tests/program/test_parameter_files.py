import json
import os

import pytest

from conftest import BUILD, succeed

CLEAN = """# Amplitudes are in µA/cm³
subsection Geometry
  set Type  = ellipsoid
  set Cells = 6, 5, 4
end
subsection Stimulus Sé
  set Shape     = surface
  set Amplitude = 50000 # at 37 °C
end
subsection Solver
  subsection Substructuring
    set Primal space = vertices, faces
  end
end
"""
AS_JSON = {"Geometry": {"Type": {"value": "ellipsoid", "pattern": "3"}, "Cells": [6, 5, 4]},
           "Stimulus Sé": {"Shape": "surface", "Amplitude": 50000},
           "Solver": {"Substructuring": {"Primal_20space": {"value": "vertices, faces", "default_value": "x"}}}}
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian, unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "latin-1": CLEAN.encode("latin-1"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(" ", "\t"),
    "non-breaking spaces": CLEAN.replace(" ", "\u00a0"),
    "latin-1 non-breaking spaces": CLEAN.replace(" ", "\u00a0").encode("latin-1"),
    "no final newline": CLEAN.rstrip(),
    "letter case": CLEAN.upper().replace("SÉ", "Sé"),
    "continued line": CLEAN.replace("6, 5", "6, \\\n 5"),
    "json": json.dumps(AS_JSON),
    "json in utf-16": json.dumps(AS_JSON, ensure_ascii=False, indent=1).encode("utf-16"),
}


def values(path, **options):
    return succeed(BUILD / "dualbeat", path, "--print-parameters", **options)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    path = tmp_path_factory.mktemp("clean") / "case.prm"
    path.write_text(CLEAN)
    text = values(path)
    assert "subsection Stimulus Sé" in text and "= 50000" in text and "= vertices, faces" in text
    return text


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(program, clean, form):
    assert values(program.write("saved.prm", SAVED[form])) == clean


def test_includes_start_from_the_including_file(program, clean):
    program.write("mes données/été/part one.prm", CLEAN)
    program.write("mes données/middle.prm", "include été/part one.prm\n")
    main = program.write("cases/main.prm", "include ../mes données/middle.prm\n")
    assert values(main, cwd="/", env={**os.environ, "LC_ALL": "de_DE.UTF-8"}) == clean


def test_a_file_may_override_what_it_includes(program):
    program.write("main.prm", "include case.prm\nsubsection Geometry\nset Cells = 2, 2, 2\nend\n")
    assert program.run(prm="main.prm")["dofs"] == 54


@pytest.mark.parametrize("text, words", [
    ("subsection Time\nset Step = 0,05\nend", ["bad.prm:2", "Time/Step", "decimal point"]),
    ("subsection Geometry\nsubsection Slab\nset Size = 0,5, 1, 1\nend\nend", ["bad.prm:3", "decimal point"]),
    ("subsection Time\n\nset Step = 0.05 ms\nend", ["bad.prm:3", "number alone, in ms"]),
    ("subsection Time\nset End = 1\nend\nsubsection time\nset END = 2\nend", ["bad.prm:5", "twice", "bad.prm:2"]),
    ("subsection Time\nset End = nan\nend", ["bad.prm:2", "finite"]),
    ("subsection Time\nset End = inf\nend", ["bad.prm:2", "finite"]),
    ("subsection Time\nset End =\nend", ["bad.prm:2", "one number"]),
    ("\ninclude bad.prm", ["bad.prm:2", "loop"]),
    ("include other.prm", ["bad.prm:1", "other.prm"]),
    ("subsection Tme\nend", ["bad.prm:1", "Did you mean 'Time'"]),
    ("subsection Time\nset End = 1", ["bad.prm:1", "never closed"]),
    ("end", ["bad.prm:1", "closes no subsection"]),
    ("subsection Time\nEnd = 1\nend", ["bad.prm:2", "set NAME = VALUE"]),
    ('{"Time": {\n"End": 1,\n"End": 2}}', ["bad.prm:3", "twice"]),
    ('{"Time": {\n"End": 1,,}}', ["bad.prm:2", "not valid JSON"]),
    (b"\x7fELF\x02\x01\x01\0\0", ["bad.prm", "not a text file"]),
])
def test_mistakes_are_named_with_file_and_line(program, text, words):
    program.write("bad.prm", text)
    program.fail(prm="bad.prm", saying=words)


def test_a_comment_goes_on_after_a_backslash(program):
    program.write("continued.prm", "include case.prm\nsubsection Time\n# set End = \\\n  5, \\\n  6\n"
                  "# in C:\\runs\\\nset End = 0.1\nend\n")
    assert program.run(prm="continued.prm")["final"]["time"] == 0.1


def test_json_keeps_a_name_with_a_dot(program):
    command = program.command("Probe z 0.1/Position=0,0,0.1", "Time/End=0.1", "--print-parameters=json")
    program.write("printed.json", succeed(*command, cwd=program.directory))
    assert list(program.run(prm="printed.json")["probes"]) == ["z 0.1"]
