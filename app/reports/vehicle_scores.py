"""How well a vehicle's windows were predicted, as a table, as figures and as a plot."""

from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...twin import Water
from ...twin.logs.vehicles.log import LONGEST_GAP
from ...twin.logs.vehicles.prediction import MEASURES, Misses
from ...twin.logs.vehicles.windows import Windows
from ...twin.model.vehicle_config import AXES
from .pages import BLUE, ORANGE
from .terminal import print_table


@dataclass
class Scores:
    """The errors of several predictors on the same windows.

    Attributes:
        misses: by the predictor's name. The last is the baseline.
    """

    windows: Windows
    water: Water
    misses: dict[str, Misses]

    @property
    def headings(self) -> tuple[str, ...]:
        return ("RMS error", *map(str.capitalize, self.misses), "Unit")

    def rows(self) -> list[tuple[str, ...]]:
        columns = [misses.rms() for misses in self.misses.values()]
        return [
            (measure, *(f"{column[measure]:.3g}" for column in columns), MEASURES[measure])
            for measure in columns[0]
        ]

    def scope(self) -> str:
        idle = np.mean(~self.windows.thrust.any(axis=(1, 2)))
        scope = (
            f"Errors after {self.windows.length:g} s, over {self.windows.size:,} windows that each "
            f"start from a measured state, in water of {self.water.density:g} kg/m³."
        )
        return f"{scope} In {idle:.0%} of them there is no thrust." if idle > 0.5 else scope

    def show(self) -> None:
        print(self.scope())
        print_table(self.headings, self.rows(), self.headings[1:-1])

    def figures(self, main: str) -> dict[str, Any]:
        """Return `rms` and `worst` for the `main` predictor, and `rms_NAME` for each other one."""
        errors = self.misses[main].at_end()
        others = {
            f"rms_{name.replace(' ', '_')}": misses.rms()
            for name, misses in self.misses.items()
            if name != main
        }
        return {
            "window_s": self.windows.length,
            "windows": self.windows.size,
            "density": self.water.density,
            "units": {measure: MEASURES[measure] for measure in errors},
            "rms": self.misses[main].rms(),
            "worst": {measure: np.nanmax(error) for measure, error in errors.items()},
            **others,
        }

    def figure(self) -> Figure:
        """Plot the commands, and below them each window's final error at the time of its start."""
        times, breaks = _one_clock(self.windows)
        errors = {name: misses.at_end() for name, misses in self.misses.items()}
        measures = list(next(iter(errors.values())))
        figure = Figure(figsize=(11, 2.2 + 1.8 * len(measures)), layout="constrained")
        commands, *rows = figure.subplots(1 + len(measures), sharex=True)
        times = np.insert(times, breaks, np.nan)
        thrust = np.insert(self.windows.running, breaks, np.nan, axis=0)
        commands.plot(times, thrust, linewidth=1, label=AXES)
        commands.set_ylabel("thrust")
        for measure, axes in zip(measures, rows, strict=True):
            for name, colour in zip(reversed(errors), cycle(("0.7", BLUE, ORANGE))):
                label = f"{name}: RMS {self.misses[name].rms()[measure]:.3g}"
                error = np.insert(errors[name][measure], breaks, np.nan)
                axes.plot(times, error, color=colour, linewidth=1, label=label)
            axes.set_ylabel(f"{measure} error ({MEASURES[measure]})")
        for axes in (commands, *rows):
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, frameon=False)
        rows[-1].set_xlabel(f"start of each {self.windows.length:g} s window (s)")
        return figure


def _one_clock(windows: Windows) -> tuple[Any, Any]:
    """Return times on which logs follow one another, and the rows before which a line breaks."""
    strides = np.diff(windows.times, prepend=windows.times[0])
    usual = np.median(abs(strides))
    breaks = np.flatnonzero((strides < 0) | (strides > max(LONGEST_GAP, 3 * usual)))
    return windows.times[0] + np.cumsum(strides.clip(min=0)), breaks
