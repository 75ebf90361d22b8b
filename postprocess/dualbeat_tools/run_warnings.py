"""Passes on the warnings of many similar runs, once each."""

import re

from .runner import Run

# Premature stimuli are meant to fail and their waves to be blocked.
ABOUT_BLOCK = re.compile(r"wave died|wave has stood|no wave started")


class Warnings:
    def __init__(self) -> None:
        self.said: list[str] = []
        self.kinds: set[str] = set()

    def say_once(self, text: str) -> None:
        if text not in self.said:
            self.said.append(text)
            print(f"Warning: {text}", flush=True)

    def pass_on(self, run: Run, expects_block: bool) -> None:
        """Warnings that differ from an earlier run's only in their numbers count as the same."""
        texts = [warning.removeprefix("Warning: ") for warning in run.summary()["warnings"]]
        kinds = {text: re.sub(r"-?\d[\d.e+-]*", "", text) for text in texts}
        for text, kind in kinds.items():
            if ABOUT_BLOCK.search(text):
                if not expects_block:
                    self.say_once(f"{run.label}: {text}")
            elif kind not in self.kinds:
                self.say_once(text)
        self.kinds.update(kinds.values())
