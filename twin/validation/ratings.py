"""A twin against its published reach, lift and joints, by driving it."""

from collections.abc import Iterator

import numpy as np

from ..model.robot import Robot
from ..model.water import Water
from ..support.arrays import Array
from ..support.errors import unknown_name
from ..twin import Twin
from .check import Check, given_figure, published_in
from .published import Published

OVERLOAD = 1.6  # times the rated lift: the arm must give way under this
SAG = 0.005  # of the reach: a load that drops by less than this counts as held


def rating_checks(robot: Robot, published: Published) -> Iterator[Check]:
    """Check the joints' positions and ranges, the reach and the lift."""
    for row in published.joints:
        if row.name not in robot.joint_names:
            raise unknown_name("joint in published.toml", row.name, robot.joint_names)
    if placed := [row for row in published.joints if row.position_mm]:
        zero = np.zeros(len(robot.joint_names))
        model = robot.model
        bodies = [model.body(model.joint(row.name).bodyid[0]).name for row in placed]
        measured = [robot.link_pose(zero, body)[:3, 3] for body in bodies]
        expected = np.array([row.position_mm for row in placed]) / 1000
        source = given_figure(
            f"The table of {published.source}, whose own sums differ by 0.02 mm; worst joint"
        )
        yield Check("joint positions", robot.name, source, expected, measured, 3e-5, "m")
    if published.reach is None:
        return
    stretched = _stretched(robot)
    reach = float(np.linalg.norm(robot.tool_pose(stretched)[:2, 3]))
    data_sheet = f"Data sheet: {published.source}"
    # Without a maker's table, the links' lengths can only have been fitted to the reach.
    source = published_in(data_sheet) if published.tables else given_figure(data_sheet)
    yield Check(
        "horizontal reach", robot.name, source, robot.reach, reach, published.reach.tolerance_m, "m"
    )
    lift = robot.config.ratings.lift
    source = published_in(data_sheet)
    if any("max_effort" in joint.estimate for joint in robot.config.joints):
        source = given_figure(
            "The rated lift, which the estimated effort limits are chosen to meet"
        )
    limit = SAG * robot.reach
    sag = _sag(robot, stretched, lift)
    yield Check(f"sag with {lift:g} kg at full reach", robot.name, source, 0.0, sag, limit, "m")
    fell = float(_sag(robot, stretched, OVERLOAD * lift) > 10 * limit)
    yield Check(
        f"gives way under {OVERLOAD * lift:.3g} kg", robot.name, source, 1.0, fell, 0.0, "(1: yes)"
    )
    yield from _sweeps(robot, published)


def _stretched(robot: Robot) -> Array:
    """Return the pose that puts the tool farthest from the base's upright axis."""
    far = (1e3 * robot.reach, 0.0, 0.0)
    q = robot.inverse_kinematics(far, robot.random_poses(32), restarts=0).q
    other_joints = np.setdiff1d(np.arange(q.shape[1]), robot.arm_joints)
    q[:, other_joints] = robot.home[other_joints]
    return q[np.argmax(np.linalg.norm(robot.tool_pose(q)[:, :2, 3], axis=1))]


def _sag(robot: Robot, q: Array, load: float) -> float:
    """Hang a load on the tool, in air, and return how far it has dropped three seconds later."""
    twin = Twin(robot, dt=3.0, contacts=False)
    twin.reset(q)
    twin.set_payload(load)
    twin.step(q)
    return float(robot.tool_pose(q)[2, 3] - twin.tool_pose()[2, 3])


def _sweeps(robot: Robot, published: Published) -> Iterator[Check]:
    """Drive each joint alone against both ends of its range, under water and with contacts on."""
    start = np.zeros(len(robot.joint_names))
    for name, angle in ((published.reach and published.reach.sweep_from_deg) or {}).items():
        start[robot.joint_names.index(name)] = np.radians(angle)
    twin = Twin(robot, Water(), dt=0.5)
    for row in published.joints:
        joint = robot.joint_names.index(row.name)
        ends = []
        for sign in (-1, 1):
            twin.reset(start)
            command = sign * robot.max_speed * np.eye(len(start))[joint]
            # Steps are half a second, so this is twice the time that the whole range needs.
            steps = round(4 * np.radians(np.ptp(row.range_deg)) / robot.max_speed[joint]) + 2
            for _ in range(steps):
                state = twin.step(command, "velocity")
            ends.append(np.degrees(state.position[joint]))
        source = given_figure(f"The ranges of {published.source}; the worse end")
        yield Check(f"sweep of {row.name}", robot.name, source, row.range_deg, ends, 0.2, "°")
