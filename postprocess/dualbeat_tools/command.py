"""The common behaviour of the commands."""

import sys
from typing import Callable


class UserError(Exception):
    """A problem that the user can cure, reported without a stack trace."""


def run_command(main: Callable[[], None]) -> None:
    try:
        main()
    except (UserError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
