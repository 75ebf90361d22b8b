"""The common behaviour of the commands."""

import argparse
import math
import re
import sys
from typing import Callable


class UserError(Exception):
    """A problem that the user can cure, reported without a stack trace."""


def note(text: str) -> None:
    """Tells what a command guesses or leaves out."""
    print(f"Note: {text}", flush=True)


def file_name(text: str) -> str:
    """A part of a file's name that resembles the user's text."""
    return re.sub(r"[^\w.]+", "-", text).strip("-.")[:60] or "unnamed"


def finite(text: str) -> float:
    if not math.isfinite(float(text)):
        raise argparse.ArgumentTypeError(f"{text} is not a finite number")
    return float(text)


def positive(text: str) -> float:
    if finite(text) <= 0:
        raise argparse.ArgumentTypeError(f"{text} is not above 0")
    return float(text)


def count(text: str) -> int:
    positive(text)
    return int(text)


def run_command(main: Callable[[], None]) -> None:
    try:
        main()
    except (UserError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
