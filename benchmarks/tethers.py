"""A vehicle's tether: what it costs, and its shape in a current beside Pode's and MoorDyn's."""

import math
import time
from typing import Any

import moordyn
import numpy as np

from cable_peers import moordyn_system
from fieldrig.twin import Robot, Twin, Water
from fieldrig.twin.model.config import Hull, Line
from fieldrig.twin.support.arrays import Array
from fieldrig.twin.validation.line_specimens import LEVEL, pode_shape, rigged, tethered

DENSITY = 1025.0
TETHER: dict[str, Any] = {"diameter": 0.0076, "density": 1000.0, "axial_stiffness": 1e5}


def tethered_vehicle(length: float, **figures: Any) -> Robot:
    """Return a neutral body of 13 kg on a slack tether."""
    robot = rigged(
        f"""<site name="post"/><body name="vehicle" pos="{0.5 * length} {0.3 * length} -5">
        <freejoint/><site name="tool" pos="-0.2 0 0"/>
        <inertial pos="0 0 0" mass="13" diaginertia="0.3 0.3 0.3"/></body>""",
        TETHER | {"length": length} | figures,
    )
    hull = Hull(
        link="vehicle",
        volume=13 / DENSITY,
        size=(0.46, 0.58, 0.25),
        quadratic_drag=(60, 90, 100),
        added_mass=(6, 7, 18),
        linear_spin_drag=(1, 1, 1),
    )
    return Robot(robot.spec, robot.config.model_copy(update={"hulls": (hull,)}))


def step_cost(robot: Robot, timestep: float) -> float:
    """Return the processor time (s) of a physics step, over 10 s of drifting in a current."""
    twin = Twin(robot, Water(DENSITY, (0.5, 0, 0)), dt=10.0, timestep=timestep)
    costs = []
    for _ in range(20):
        twin.reset()
        start = time.process_time()
        twin.step([])
        costs.append((time.process_time() - start) / twin.substeps)
    return min(costs)


def held_tether(end: Array, speed: float, **figures: Any) -> tuple[Array, Array]:
    """Return the twin's points and end tensions for a tether from the origin to `end`."""
    robot = tethered(tuple(end), LEVEL, **figures)
    twin = Twin(robot, Water(DENSITY, (speed, 0, 0)), dt=10.0, timestep=0.02)
    twin.step([0.0], "velocity")
    return twin.line_points()[0], twin.line_tensions()[0]


def towed_in_moordyn(end: Array, speed: float, line: Line) -> tuple[Array, Array]:
    """Return the same from MoorDyn, which tows both ends through still water until it settles."""
    per_metre = line.density * math.pi / 4 * line.diameter**2
    ends = np.array([np.zeros(3), end]) - (0, 0, 100)
    options = {"dtM": 5e-4, "g": 9.81, "WtrDnsty": DENSITY, "WtrDpth": 1000, "TmaxIC": 0}
    sections = {
        "LINE TYPES": [
            "names",
            "units",
            (
                f"tether {line.diameter} {per_metre} {line.axial_stiffness} -0.5 0 "
                f"{line.drag_coefficient} 1 {line.skin_drag_coefficient} 0"
            ),
        ],
        "POINTS": [
            "names",
            "units",
            *(f"{n} Coupled {x} {y} {z} 0 0 0 0" for n, (x, y, z) in enumerate(ends, 1)),
        ],
        "LINES": ["names", "units", f"1 tether 1 2 {line.length} {line.segments} -"],
        "OPTIONS": [f"{value} {name}" for name, value in options.items()],
        "END": [],
    }
    with moordyn_system(sections) as system:
        moordyn.Init(system, ends.ravel().tolist(), [0.0] * 6)
        velocity = np.array([[-speed, 0, 0]] * 2)
        for second in range(120):
            places = (ends + second * velocity).ravel().tolist()
            forces = moordyn.Step(system, places, velocity.ravel().tolist(), float(second), 1.0)
        cable = moordyn.GetLine(system, 1)
        points = np.array([moordyn.GetLineNodePos(cable, n) for n in range(line.segments + 1)])
    return points - points[0], np.linalg.norm(np.reshape(forces, (2, 3)), axis=1)


def report() -> list[str]:
    """Return lines of text with the costs and the errors."""
    rows = [f"{'tether':>8}{'step':>8}{'µs a step':>12}{'× no tether':>13}{'× real time':>13}"]
    for length in (25.0, 300.0):
        robot = tethered_vehicle(length)
        loose = Robot(robot.spec, robot.config.model_copy(update={"lines": ()}))
        for timestep in (0.01, 0.02):
            cost = step_cost(robot, timestep)
            bare = step_cost(loose, timestep)
            rows.append(
                f"{length:6.0f} m{1000 * timestep:5.0f} ms{1e6 * (cost - bare):12.1f}"
                f"{cost / bare:13.1f}{timestep / cost:13.0f}"
            )
    length = 25.0
    speed = 0.5
    figures: dict[str, Any] = TETHER | {"length": length}
    line = Line(name="tether", start="post", end="tool", **figures)
    current = np.array([speed, 0, 0])
    for shape, pull in (("bow", (12.0, 6.0, -2.0)), ("tight bight", (1.5, 0.3, 0.0))):
        for segments in (12, 48):
            cut = line.model_copy(update={"segments": segments})
            points, tensions = pode_shape(cut, DENSITY, current, 9.81, np.array(pull))
            found, pulls = held_tether(points[-1], speed, **figures, segments=segments)
            judges = {"Pode": (points, tensions[[0, -1]])}
            if shape == "bow" and segments == line.segments:
                fine = line.model_copy(update={"segments": 2 * segments})
                peer_points, peer_pulls = towed_in_moordyn(points[-1], speed, fine)
                judges["MoorDyn"] = (peer_points[::2], peer_pulls)
            for judge, (wanted, wanted_pulls) in judges.items():
                apart = np.linalg.norm(found - wanted, axis=1).max() / length
                rows.append(
                    f"{shape}, {segments} segments, against {judge}: shape {apart:.2%} of the "
                    f"length, tension {abs(pulls / wanted_pulls - 1).max():.2%}"
                )
    return rows
