"""The same cable robot in MoorPy and in MoorDyn, for the benchmarks and the tests."""

import ctypes
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import moordyn
import numpy as np
from moorpy.Catenary import catenary
from numpy.typing import NDArray

from fieldrig.twin import CableRig, Twin

Array = NDArray[np.float64]
DT = 0.05
_NONE = ctypes.py_object(None)


def moorpy_imbalance(rig: CableRig, position: Array, lengths: Array) -> Array:
    """Return the force (N) that MoorPy finds left over on the platform."""
    total = np.array([0.0, 0.0, -9.81 * rig.mass])
    weights = np.multiply(rig.density, np.square(rig.diameter)) * np.pi / 4 * 9.81
    for way, length, stiffness, weight in zip(
        np.asarray(rig.anchors) - position,
        lengths,
        np.asarray(rig.axial_stiffness),
        weights,
        strict=True,
    ):
        span = np.hypot(way[0], way[1])
        level, upward, *_ = catenary(span, way[2], length, stiffness, weight, CB=-1e3, Tol=1e-10)
        total += (*(level * way[:2] / span), upward)
    return total


def harvesting_move(rig: CableRig) -> Array:
    """Return lengths, a row a step: up from a patch, across 25 m, and 10 s of swinging after."""
    shares = np.clip(np.arange(round(35 / DT)) * DT / 25, 0, 1)
    eased = shares**3 * (10 - 15 * shares + 6 * shares**2)
    points = np.array([-8.0, -6.0, 0.5]) + np.outer(eased, (18.0, 17.0, 2.0))
    return np.array([rig.lengths(point).lengths for point in points])


def fly_twin(robot: Any, lengths: Array) -> tuple[Array, Array, Array, float]:
    """Return the positions, the tensions, the lengths really paid out, and the time (s) taken."""
    twin = Twin(robot, dt=DT)
    twin.step(np.zeros(lengths.shape[1]), "velocity")  # compiles
    twin.reset(lengths[0])
    start = time.perf_counter()
    rows = []
    for rate in np.diff(lengths, axis=0) / DT:
        state = twin.step(rate, "velocity")
        rows.append((twin.tool_pose()[:3, 3], -state.effort, state.position))
    elapsed = time.perf_counter() - start
    positions, tensions, paid = (np.array(column) for column in zip(*rows, strict=True))
    return positions, tensions, paid, elapsed


@contextmanager
def moordyn_system(sections: dict[str, list[str]]) -> Iterator[Any]:
    """Open MoorDyn on an input file that has these rows under each heading."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lines.txt")
        path.write_text(
            "".join(
                f"------ {name} ------\n" + "".join(f"{row}\n" for row in rows)
                for name, rows in sections.items()
            )
        )
        system = moordyn.Create(str(path))
        moordyn.SetVerbosity(system, moordyn.LEVEL_ERR)
        yield system
        moordyn.Close(system)


def fly_moordyn(rig: CableRig, lengths: Array, segments: int = 14) -> tuple[Array, Array, float]:
    """Return MoorDyn's positions and tensions for all rows but the first, and its time."""
    count = lengths.shape[1]
    step = 5e-4
    pieces = 20
    diameter = np.ravel(rig.diameter)[0]
    stiffness = np.ravel(rig.axial_stiffness)[0]
    per_metre = np.ravel(rig.density)[0] * np.pi / 4 * diameter**2
    points = [
        f"{n} Fixed {x} {y} {z} 0 0 0 0" for n, (x, y, z) in enumerate(np.asarray(rig.anchors), 1)
    ]
    x, y, z = rig.pose(lengths[0]).position
    lines = [
        f"{n} wire {count + 1} {n} {paid} {segments} -" for n, paid in enumerate(lengths[0], 1)
    ]
    options = {"dtM": step, "g": 9.81, "WtrDnsty": 0, "WtrDpth": 100, "TmaxIC": 0, "writeLog": 0}
    sections = {
        "LINE TYPES": [
            "names",
            "units",
            f"wire {diameter} {per_metre} {stiffness} {0.0005 * stiffness} 0 0 0 0 0",
        ],
        "POINTS": ["names", "units", *points, f"{count + 1} Free {x} {y} {z} {rig.mass} 0 0 0"],
        "LINES": ["names", "units", *lines],
        "OPTIONS": [f"{value} {name}" for name, value in options.items()],
        "END": [],
    }
    with moordyn_system(sections) as system:
        moordyn.Init(system, [], [])
        cables = [moordyn.GetLine(system, n + 1) for n in range(count)]
        platform = moordyn.GetPoint(system, count + 1)
        positions: list[Array]
        positions = []
        tensions = []
        now = 0.0
        settling = np.tile(lengths[0], (round(20 / DT), 1))  # it starts with its chords too short
        for before, after in zip(
            (rows := np.vstack([settling, lengths]))[:-1], rows[1:], strict=True
        ):
            if len(positions) == len(settling):
                start = time.perf_counter()
            for paid in np.linspace(before, after, pieces + 1)[:-1]:
                for cable, length, rate in zip(cables, paid, (after - before) / DT, strict=True):
                    # These two return None without owning it, which would crash Python 3.11.
                    ctypes.pythonapi.Py_IncRef(_NONE)
                    ctypes.pythonapi.Py_IncRef(_NONE)
                    moordyn.SetLineUnstretchedLength(cable, length)
                    moordyn.SetLineUnstretchedLengthVel(cable, rate)
                moordyn.Step(system, [], [], now, DT / pieces)
                now += DT / pieces
            positions.append(moordyn.GetPointPos(platform))
            tensions.append(
                [np.linalg.norm(moordyn.GetLineNodeTen(cable, segments)) for cable in cables]
            )
        elapsed = time.perf_counter() - start
    return np.array(positions[len(settling) :]), np.array(tensions[len(settling) :]), elapsed
