"""The page of `fieldrig validate --report`: each check with its plot, and what none covers."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from ...twin import Robot
from ...twin.support.files import MAX_TOML_BYTES, decode_text, read_bytes
from ...twin.validation.check import ANY_ROBOT, Basis, Check, Trace
from ...twin.validation.inventory import Coverage, coverage
from . import pages
from .validation_text import kind_of, summary, unjudged_rows

# The sections of a robot's README that the page repeats.
EVIDENCE = "Evidence"
DIFFERENCES = "Where it differs from its sources"
_COLUMNS = ("Machine", "Program", "Published", "Closed form", "Itself", "Given figure")
_NO_EVIDENCE = "Nothing says that this twin has been compared with a real machine."
_JUDGED = "Against independent judges"
_CONVERGENCE = "Convergence in the time step"
_CONSISTENT = "Against figures that the twin was given"
_BAND = "#cfe9d4"


def validation_page(robots: Sequence[Robot], checks: Sequence[Check]) -> str:
    groups = defaultdict(list)
    for check in checks:
        groups[check.robot].append(check)
    failed = [f"{check.robot}: {check.name}" for check in checks if not check.passed]
    headline = summary(checks)
    blocks = [
        pages.banner(
            f"{headline}. Failed: {'; '.join(failed)}" if failed else headline, not failed
        ),
        pages.paragraph(
            "Every check runs the twin; none runs a real machine. The table counts what they hold "
            "it to. A figure measured on the machine, another program, a published figure and a "
            "closed form are evidence. The twin itself at a shorter time step, and a figure that "
            "it was given, show only that it is consistent. An estimate is checked against "
            "nothing: a twin can pass every check and still be wrong by it."
        ),
        pages.table(("", *_COLUMNS), [_counts(name, own) for name, own in groups.items()]),
    ]
    for robot in robots:
        blocks += _robot_blocks(robot, groups[robot.name], coverage(robot, checks))
    blocks += [
        pages.heading("Force models"),
        pages.paragraph("Each is tried on a test body, whose motion or load has a closed form."),
        _cards(groups[ANY_ROBOT]),
        pages.note(f"Fieldrig {version('fieldrig')}, MuJoCo {version('mujoco')}."),
    ]
    return pages.page("Fieldrig's physics, checked", *blocks)


def _counts(name: str, checks: Sequence[Check]) -> list[str]:
    counted = Counter(check.source.basis for check in checks)
    label = "force models" if name == ANY_ROBOT else name
    return [label, *(str(counted[basis] or "–") for basis in Basis)]


def _robot_blocks(robot: Robot, checks: Sequence[Check], forces: Coverage) -> Iterator[str]:
    sections = _readme_sections(robot)
    yield pages.heading(robot.name) + pages.note(robot.config.description)
    yield pages.heading(EVIDENCE, 3) + pages.markdown(sections.get(EVIDENCE, _NO_EVIDENCE))
    if DIFFERENCES in sections:
        yield pages.heading(DIFFERENCES, 3) + pages.markdown(sections[DIFFERENCES])
    if estimates := _estimates(robot):
        yield pages.heading("Estimates, checked against nothing", 3)
        yield pages.table(("Of", "Figures"), estimates, words=True)
    yield pages.heading("Forces", 3)
    yield pages.paragraph(f"Judged on its own figures: {', '.join(forces.judged) or 'none'}.")
    if forces.unjudged:
        yield pages.table(("Not judged", "Why"), unjudged_rows(forces), words=True)
    for title in (_JUDGED, _CONVERGENCE, _CONSISTENT):
        if chosen := [check for check in checks if _section(check) == title]:
            yield pages.heading(title, 3) + _cards(chosen)


def _section(check: Check) -> str:
    if check.source.basis == Basis.ITSELF or (check.trace and check.trace.logarithmic):
        return _CONVERGENCE
    return _JUDGED if check.source.basis.is_evidence else _CONSISTENT


def _readme_sections(robot: Robot) -> dict[str, str]:
    if robot.folder is None or not (file := robot.folder / "README.md").is_file():
        return {}
    _, *parts = re.split(r"(?m)^## +(.*)$", decode_text(read_bytes(file, MAX_TOML_BYTES), file))
    return {title.strip(): text for title, text in zip(parts[::2], parts[1::2], strict=True)}


def _estimates(robot: Robot) -> list[tuple[str, str]]:
    """Return what `robot.toml` marks as estimates, with tables that mark the same in one row."""
    owners = defaultdict[tuple[str, tuple[str, ...]], list[str]](list)
    for key, value in robot.config:
        for table in value if isinstance(value, tuple) else [value]:
            if marked := getattr(table, "estimate", ()):
                owners[key, marked] += [getattr(table, "name", getattr(table, "link", ""))]
    return [
        (f"{key}: {', '.join(dict.fromkeys(names))}".removesuffix(": "), ", ".join(marked))
        for (key, marked), names in owners.items()
    ]


def _is_single(check: Check) -> bool:
    return check.trace is None and len(check.errors) == 1


def _cards(checks: Sequence[Check]) -> str:
    """Return the cards. Those with a small plot come last, so that each row is of even height."""
    return pages.cards(map(_card, sorted(checks, key=_is_single)))


def _card(check: Check) -> str:
    basis = check.source.basis
    figures = f"Expected {check.expected:.6g}, measured {check.measured:.6g}"
    return (
        pages.verdict(check.passed)
        + pages.heading(check.name, 4)
        + pages.plot(_figure(check), f"Plot of {check.name}")
        + pages.paragraph(f"{figures}, tolerance {check.tolerance:.2g} {check.unit}")
        + pages.note(f"{kind_of(check).capitalize()}, against {basis}. {check.source.text}.")
    )


def _figure(check: Check) -> Figure:
    single = _is_single(check)
    figure = Figure(figsize=(3.3, 0.75 if single else 1.7))
    axes = figure.add_axes((0.05, 0.55, 0.9, 0.4) if single else (0.2, 0.25, 0.77, 0.65))
    colour = pages.BLUE if check.passed else pages.RED
    if check.trace:
        _draw_trace(axes, check.trace, check.tolerance, colour)
    elif single:
        _draw_one_error(axes, check, colour)
    else:
        _draw_errors(axes, check, colour)
    axes.tick_params(which="both", labelsize=7.5, pad=1.5)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set(size=8, parse_math=False)
        axis.get_offset_text().set_fontsize(7)
        axis.labelpad = 1.5
    return figure


def _with_unit(label: str, check: Check) -> str:
    return f"{label} ({check.unit})" if check.unit else label


def _draw_one_error(axes: Axes, check: Check, colour: str) -> None:
    limit = check.tolerance
    extent = 1.5 * np.nanmax([limit, abs(check.errors[0])]) or 1.0
    axes.axvspan(-limit, limit, color=_BAND)
    axes.plot(check.errors, [0], "o", color=colour)
    axes.set(xlim=(-extent, extent), yticks=[], xticks=sorted({-limit, 0, limit}))
    axes.set_xlabel(_with_unit("measured less expected", check))
    axes.xaxis.set_major_formatter("{x:.2g}")
    axes.spines["left"].set_visible(False)


def _draw_errors(axes: Axes, check: Check, colour: str) -> None:
    """Draw the samples' errors. Of many samples, only the worst of each group is drawn."""
    axes.axhspan(-check.tolerance, check.tolerance, color=_BAND)
    groups = np.array_split(check.errors, min(len(check.errors), 120))
    places = np.cumsum([len(group) for group in groups])
    worst = [group[np.argmax(abs(group))] for group in groups]
    axes.plot(places, worst, ".", color=colour, ms=4)
    axes.set(xlabel="sample", ylabel=_with_unit("error", check))
    axes.locator_params(axis="x", integer=True)
    axes.yaxis.set_major_formatter("{x:.2g}")


def _draw_trace(axes: Axes, trace: Trace, tolerance: float, colour: str) -> None:
    if trace.wanted is not None:
        axes.plot(trace.x, trace.wanted, color="0.78", linewidth=4.5, label="judge")
        judged = np.ma.masked_invalid(np.asarray(trace.wanted, float)).compressed()
        if len(judged) and np.ptp(judged) < 1e-3 * abs(judged).max():
            axes.update_datalim([(0.0, 0.0)], updatex=False)  # or the axis would magnify rounding
    marker = "o" if np.size(trace.x) < 12 else ""
    axes.plot(trace.x, trace.y, color=colour, linewidth=1.2, marker=marker, ms=3, label="twin")
    if trace.logarithmic:
        axes.axhline(tolerance, color=pages.ORANGE, linestyle="--", label="tolerance")
        axes.set(xscale="log", yscale="log", xticks=trace.x)
        axes.xaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
        axes.yaxis.set(major_formatter="{x:.0e}", minor_formatter=NullFormatter())
        axes.set_ylim(bottom=min(axes.get_ylim()[0], tolerance / 20))
    axes.set(xlabel=trace.x_label, ylabel=trace.y_label)
    if len(axes.lines) > 1:
        place: Any = {
            "loc": "lower right",
            "bbox_to_anchor": (1, 1),
            "borderaxespad": 0,
            "borderpad": 0,
        }
        axes.legend(fontsize=7.5, frameon=False, ncols=2, **place)
