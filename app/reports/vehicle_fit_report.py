"""What `fieldrig identify` found for a vehicle, for a terminal, a program and a page."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...twin.logs.vehicles.fit import VehicleFit
from . import pages
from .terminal import print_table
from .vehicle_scores import Scores

_FINDINGS = ("Parameter", "Before", "Fitted", "95 % interval", "Unit")
_CAVEAT = (
    "Motion shows only the ratios of thrust, mass and drag. These figures hold together with the "
    "robot's mass and thrust curves: if those are wrong, the figures are wrong in proportion."
)


@dataclass
class VehicleReport:
    """A vehicle's fit, in the forms that the command gives it.

    Attributes:
        fit: what was found.
        scores: the errors "before" and "after" it, on windows that were not fitted.
        logs: the files that were fitted.
        judges: the files on which the fit was judged, if they are others.
    """

    fit: VehicleFit
    scores: Scores
    logs: Sequence[Path]
    judges: Sequence[Path]

    def warnings(self) -> list[str]:
        groups = self.fit.inseparable
        warnings = [f"The logs cannot tell these apart: {', '.join(group)}" for group in groups]
        grouped = {name for group in groups for name in group}
        doubtful = [each.figure.name for each in self.fit.findings if each.doubt]
        if vague := [name for name in doubtful if name not in grouped]:
            warnings.append(f"The logs say little about {', '.join(vague)}")
        before, after, baseline = (misses.rms() for misses in self.scores.misses.values())
        for rival, errors in (("it was before", before), ("constant velocity", baseline)):
            if worse := [name for name in after if after[name] > 1.1 * errors[name] + 1e-3]:
                warnings.append(
                    f"Where it was not fitted, the twin is worse than {rival} in {', '.join(worse)}"
                )
        return warnings

    def figures(self) -> dict[str, Any]:
        parameters = {
            figure.name: {
                "before": figure.start,
                "value": value,
                "interval": interval,
                "unit": figure.unit,
                "determined": not doubt,
            }
            for figure, value, interval, doubt in self.fit.findings
        }
        return {
            "robot": self.fit.robot.name,
            "parameters": parameters,
            "inseparable": self.fit.inseparable,
            "fitted_windows": self.fit.windows,
            **self.scores.figures("after"),
            "warnings": self.warnings(),
        }

    def show(self) -> None:
        print_table(_FINDINGS, self._finding_rows(), _FINDINGS[1:4])
        print(f"{_CAVEAT}\n\n{self._scope()}")
        self.scores.show()
        print("", *(f"Warning: {warning}" for warning in self.warnings()), sep="\n")

    def page(self) -> str:
        return pages.page(
            f"{self.fit.robot.name}, fitted to {', '.join(log.name for log in self.logs)}",
            *(pages.banner(warning, good=False) for warning in self.warnings()),
            pages.table(_FINDINGS, self._finding_rows()),
            pages.note(_CAVEAT),
            pages.heading("On data that it did not fit"),
            pages.paragraph(f"{self._scope()} {self.scores.scope()}"),
            pages.table(self.scores.headings, self.scores.rows()),
            pages.plot(self.scores.figure(), "The error of each window, before and after the fit"),
        )

    def _scope(self) -> str:
        judge = ", ".join(log.name for log in self.judges) or "the last quarter of each log"
        return f"Fitted to {self.fit.windows:,} windows, and judged on {judge}."

    def _finding_rows(self) -> list[tuple[str, ...]]:
        return [
            (
                figure.name,
                f"{figure.start:.4g}",
                f"{value:.4g} ?" if doubt else f"{value:.4g}",
                f"{low:.4g} to {high:.4g}",
                figure.unit,
            )
            for figure, value, (low, high), doubt in self.fit.findings
        ]
