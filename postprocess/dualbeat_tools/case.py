"""A case as DualBeat itself reads it, with its includes, its overrides and all defaults."""

import re
from pathlib import Path
from typing import Sequence

from .runner import execute, find_program

STIMULUS = re.compile(r"^subsection Stimulus ([^\n]*)\n(.*?)^end\n", re.MULTILINE | re.DOTALL)


def entries_of(text: str) -> dict[str, str]:
    """By their paths, from the form that --print-parameters writes."""
    entries: dict[str, str] = {}
    sections: list[str] = []
    for line in text.split("\n"):
        keyword, _, rest = line.strip().replace(r"\#", "#").partition(" ")
        if keyword == "subsection":
            sections.append(rest)
        elif keyword == "end":
            sections.pop()
        elif keyword == "set":
            name, _, value = rest.partition("=")
            entries["/".join([*sections, name.strip()])] = value.strip()
    return entries


class Case:
    def __init__(self, prm: Path, overrides: Sequence[str]) -> None:
        flags = [word for override in overrides for word in ("--set", override)]
        printed = execute([find_program(), prm, *flags, "--print-parameters"], is_brief=True, keeps_errors_apart=True)
        self.entries = entries_of(printed)
        self.stimuli = {name.replace(r"\#", "#"): entries_of(body) for name, body in STIMULUS.findall(printed)}
        self.text_without_stimuli = STIMULUS.sub("", printed)
