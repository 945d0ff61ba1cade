"""A mirror in the terminal: a live table, or on a pipe a line a second and each warning once."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from ...bridge.mirror import Mirror
from ...twin import Workcell
from ..reports.mirror_text import (
    HEADINGS,
    joint_rows,
    link_line,
    pose_lines,
    summary,
    vehicle_lines,
)
from ..reports.terminal import make_table

UPDATES_PER_LINE = 4


@contextmanager
def showing(mirror: Mirror, cell: Workcell, quiet: bool) -> Iterator[Callable[[], None]]:
    """Yield the function that brings the display up to date. If `quiet`, it only warns."""
    terminal = Console()
    if quiet or not terminal.is_terminal:
        yield _LinePrinter(mirror, cell, quiet).update
        return
    with Live(console=terminal, auto_refresh=False) as live:
        yield lambda: live.update(_panel(mirror, cell), refresh=True)


class _LinePrinter:
    """Prints each warning as it arises, and unless it is quiet, the state now and then."""

    def __init__(self, mirror: Mirror, cell: Workcell, quiet: bool) -> None:
        self._mirror = mirror
        self._cell = cell
        self._quiet = quiet
        self._warned: set[tuple[str, str]] = set()  # The joint and the kind of each warning.
        self._updates = 0

    def update(self) -> None:
        self._print_new_warnings()
        if self._updates % UPDATES_PER_LINE == 0 and not self._quiet:
            self._print_state()
        self._updates += 1

    def _print_new_warnings(self) -> None:
        mirror = self._mirror
        standing = {(each.joint, each.kind): each.message for each in mirror.seen.warnings}
        if mirror.stale:
            standing["", "stale"] = link_line(mirror)
        for key, message in standing.items():
            if key not in self._warned:
                print(f"Warning: {message}", file=sys.stderr, flush=True)
        self._warned = set(standing)

    def _print_state(self) -> None:
        mirror = self._mirror
        joints = [f"{name} {position}" for name, position, *_ in joint_rows(mirror)]
        pose = pose_lines(summary(mirror, self._cell))
        print("; ".join([link_line(mirror), *vehicle_lines(mirror), *joints, *pose]), flush=True)


def _panel(mirror: Mirror, cell: Workcell) -> Group:
    faded = "dim" if mirror.stale else ""
    rows = [[Text(entry, faded) for entry in row] for row in joint_rows(mirror)]
    tables = [make_table(HEADINGS, rows, HEADINGS[1:])] if rows else []
    return Group(
        Text(f"{mirror.robot.name}: {link_line(mirror)}", "bold red" if mirror.stale else "green"),
        *(Text(line, faded) for line in vehicle_lines(mirror)),
        *tables,
        *(Text(line, faded) for line in pose_lines(summary(mirror, cell))),
        *(Text(finding.message, "yellow") for finding in mirror.seen.warnings),
    )
