"""The judge's own statement of each force, as a function of a motion that the twin has made.

The engine integrates accelerations in body axes. The judge differences momenta in world axes, in
which no Coriolis or gyroscopic term has to be written down.
"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import mujoco
import numpy as np
from scipy.special import roots_legendre

from ..model.config import Hull
from ..model.robot import Robot
from ..model.water import Water
from ..support.arrays import Array
from .mechanism import FREE, Frame, Load, Pose, Twist, twist_between

# Stated here, not imported, so that a mistake in the twin's own constants fails a check.
RHO = 1025.0  # kg/m³, of the seawater in which the judge works
AIR = 1.225  # kg/m³
G = 9.81  # m/s²
UP = np.array([0.0, 0.0, 1.0])

_PANELS = 48  # along each edge of a hull's box
# The panels give a moment within 0.01 % of ρgV × length. This is that over the checks' doubt.
_COARSENESS = 0.1
_NUDGE = 1e-3  # s, for the water's acceleration
_JOINT_WRAP = int(mujoco.mjtWrap.mjWRAP_JOINT)
_SITE_WRAP = int(mujoco.mjtWrap.mjWRAP_SITE)


class Motion(NamedTuple):
    """Samples of a robot's motion, each of three poses that are a `step` (s) apart."""

    robot: Robot
    water: Water | None
    before: Pose
    now: Pose
    after: Pose
    step: float
    times: Array

    def frames(self, body: int, offset: Array, quaternion: Array) -> list[Frame]:
        """Return a frame that is fixed in a body, at the three poses."""
        poses = (self.before, self.now, self.after)
        return [pose.frames[body].child(offset, quaternion) for pose in poses]

    def hulls(self) -> Iterator[tuple[Hull, int, list[Frame]]]:
        """Yield each hull, with its body and its frame at the three poses."""
        for hull in self.robot.config.hulls:
            body = self.robot.model.body(hull.link).id
            yield hull, body, self.frames(body, np.array(hull.centre), np.array(hull.quat))

    def speeds(self) -> Array:
        """Return each freedom's speed in the step from `now`."""
        return self.now.speeds_to(self.after, self.step)


def inertia(motion: Motion) -> Iterator[Load]:
    """Yield minus the rate of change of each body's momentum."""
    model = motion.robot.model
    for body in range(1, model.nbody):
        frames = motion.frames(body, model.body_ipos[body], model.body_iquat[body])
        masses = np.full(3, model.body_mass[body])
        yield _reaction(body, frames, motion.step, masses, model.body_inertia[body], 0.0, 0.0)


def rotors(motion: Motion) -> Array:
    """Return the efforts that the rotors' inertia takes."""
    gained = motion.speeds() - motion.before.speeds_to(motion.now, motion.step)
    return -motion.robot.model.dof_armature * gained / motion.step


def weight(motion: Motion) -> Iterator[Load]:
    """Yield each body's weight, less its counterbalance."""
    model = motion.robot.model
    for body, mass in enumerate(model.body_mass * (1 - model.body_gravcomp)):
        yield Load(body, motion.now.frames[body].point(model.body_ipos[body]), -mass * G * UP)


def buoyancy(motion: Motion) -> Iterator[Load]:
    """Yield the weight of the water that each hull displaces, when all of it is wet."""
    for hull, body, (_, frame, _) in motion.hulls():
        yield Load(body, frame.origin, RHO * G * hull.volume * UP)


def buoyancy_afloat(motion: Motion) -> Iterator[Load]:
    """Yield the weight of the water that each hull displaces under a still surface."""
    assert motion.water
    assert motion.water.surface is not None
    for hull, body, (_, frame, _) in motion.hulls():
        depths = motion.water.surface - frame.origin[:, 2]
        shares, moments = wet_part(hull.shape, frame.axes[:, 2] * hull.size, depths)
        lift = RHO * G * hull.volume
        moment = lift * np.cross(np.matvec(frame.axes, moments * hull.size), UP)
        force = lift * np.outer(shares, UP)
        yield Load(body, frame.origin, force, moment, _COARSENESS * lift * max(hull.size))


def wet_part(shape: str, ups: Array, depths: Array) -> tuple[Array, Array]:
    """Return the shares of a shape of extents 1 where up·p ≤ depth, and each times its centre.

    A column stands between each wet panel and the surface. It counts if the panel faces down, and
    is taken away if it faces up. Unlike a count of wet points, this changes smoothly with depth.
    """
    centres, areas = _panels(shape)
    normals = ups / _size(ups)[:, None]
    levels = np.clip(depths / _size(ups), -1.0, 1.0)
    heights = np.maximum(levels[:, None] - normals @ centres.T, 0.0)
    columns = -(normals @ areas.T) * heights
    moments = columns @ centres + normals * np.vecdot(columns, heights / 2)[:, None]
    volume = np.vdot(centres, areas) / 3
    return columns.sum(axis=1) / volume, moments / volume


@cache
def _panels(shape: str) -> tuple[Array, Array]:
    """Return the centres and outward area vectors of panels that cover a shape of extents 1."""
    ticks = np.linspace(-0.5, 0.5, _PANELS + 1)
    top = np.stack(np.meshgrid(ticks, ticks, [0.5], indexing="ij"), axis=-1)[:, :, 0]
    faces = np.array([np.roll(top, turn, axis=-1) for turn in range(3)])
    if round_axes := {"box": [], "cylinder": [1, 2], "ellipsoid": [0, 1, 2]}[shape]:
        square = faces[..., round_axes]
        shrinkage = abs(square).max(axis=-1) / np.maximum(_size(square), 1e-12)
        faces[..., round_axes] *= shrinkage[..., None]
    corners = [faces[:, :-1, :-1], faces[:, 1:, :-1], faces[:, 1:, 1:], faces[:, :-1, 1:]]
    centres = np.mean(corners, axis=0).reshape(-1, 3)
    areas = (np.cross(corners[2] - corners[0], corners[3] - corners[1]) / 2).reshape(-1, 3)
    return np.vstack([centres, -centres]), np.vstack([areas, -areas])


def water_drag(motion: Motion) -> Iterator[Load]:
    """Yield each hull's drag in the current."""
    assert motion.water
    for hull, body, (before, frame, after) in motion.hulls():
        velocity, spin = twist_between(before, after, 2 * motion.step)
        slip = Twist(velocity - motion.water.current, spin)
        yield Load(body, frame.origin, *hull_drag(hull, frame.axes, slip))


def wind_drag(motion: Motion) -> Iterator[Load]:
    """Yield each hull's drag in the wind: its quadratic drag, at the density of air."""
    assert motion.water
    others = dict.fromkeys(("linear_drag", "linear_spin_drag", "quadratic_spin_drag"), (0, 0, 0))
    for hull, body, (before, frame, after) in motion.hulls():
        velocity, spin = twist_between(before, after, 2 * motion.step)
        slip = Twist(velocity - motion.water.wind, spin)
        force, moment = hull_drag(hull.model_copy(update=others), frame.axes, slip)
        yield Load(body, frame.origin, AIR / RHO * force, AIR / RHO * moment)


def hull_drag(hull: Hull, axes: Array, slip: Twist) -> tuple[Array, Array]:
    """Return the force (N) on a hull that moves at `slip`, and the moment (N·m) at its centre."""

    def resistance(linear: tuple[float, ...], quadratic: tuple[float, ...], speed: Array) -> Array:
        squares = speed**2 * quadratic
        if hull.drag_law == "strips":
            squares = squares.sum(axis=-1, keepdims=True)
        return -(linear + np.sqrt(squares * quadratic)) * speed

    nodes, weights = _gauss_rule(hull.strips if hull.drag_law == "strips" else 1)
    stations = np.outer(nodes * hull.size[0] / 2, (1, 0, 0))
    spin = np.vecmat(slip.spin, axes)
    speeds = np.vecmat(slip.velocity, axes)[:, None] + np.cross(spin[:, None], stations)
    forces = weights[:, None] / 2 * resistance(hull.linear_drag, hull.quadratic_drag, speeds)
    moment = np.cross(stations, forces).sum(axis=1)
    moment += resistance(hull.linear_spin_drag, hull.quadratic_spin_drag, spin)
    return np.matvec(axes, forces.sum(axis=1)), np.matvec(axes, moment)


_gauss_rule = cache(roots_legendre)


def added_mass(motion: Motion) -> Iterator[Load]:
    """Yield minus the rate of change of the impulse of the water round each hull."""
    assert motion.water
    for hull, body, frames in motion.hulls():
        flow = _flow(motion.water, frames[1].origin, motion.times)
        masses = np.array(hull.added_mass)
        inertias = np.array(hull.added_inertia)
        yield _reaction(body, frames, motion.step, masses, inertias, flow, hull.munk_scale)


def wave_inertia(motion: Motion) -> Iterator[Load]:
    """Yield (ρV + A) times the acceleration of the water at each hull's centre."""
    assert motion.water
    for hull, body, (_, frame, _) in motion.hulls():
        travel = _NUDGE * _flow(motion.water, frame.origin, motion.times)
        later = _flow(motion.water, frame.origin + travel, motion.times + _NUDGE)
        earlier = _flow(motion.water, frame.origin - travel, motion.times - _NUDGE)
        masses = RHO * hull.volume + np.array(hull.added_mass)
        force = _along_axes(frame.axes, masses, (later - earlier) / (2 * _NUDGE))
        yield Load(body, frame.origin, force, 0.0, masses.max() * max(hull.size) * G / 4)


def _flow(water: Water, points: Array, times: Array) -> Array:
    """Return the velocity (m/s) of a current, or else of a deep Airy wave that runs along x."""
    if water.waves is None or water.surface is None:
        return np.array(water.current)
    frequency = math.tau / water.waves.period
    number = frequency**2 / G
    phase = number * points[:, 0] - frequency * times
    speed = frequency * water.waves.height / 2 * np.exp(number * (points[:, 2] - water.surface))
    return np.column_stack([speed * np.cos(phase), 0 * speed, speed * np.sin(phase)])


def _along_axes(axes: Array, figures: Array, vectors: Array) -> Array:
    """Return vectors with their part along each axis multiplied by that axis's figure."""
    return np.matvec(axes, figures * np.vecmat(vectors, axes))


def _reaction(
    body: int,
    frames: list[Frame],
    step: float,
    masses: Array,
    inertias: Array,
    flow: Array | float,
    munk_scale: float,
) -> Load:
    """Return the load from a mass and an inertia that move with a frame (Lamb 1932, art. 124)."""
    slips = []
    momenta = []
    for start, end in (frames[:2], frames[1:]):
        velocity, spin = twist_between(start, end, step)
        axes = (start.axes + end.axes) / 2
        slips.append([velocity - flow, spin])
        momenta.append(
            [_along_axes(axes, masses, velocity - flow), _along_axes(axes, inertias, spin)]
        )
    force, moment = (np.array(momenta[0]) - momenta[1]) / step
    slip, spin = np.mean(slips, axis=0)
    linear, angular = np.mean(momenta, axis=0)
    moment += munk_scale * np.cross(linear, slip)
    cancelled = _size(angular) * _size(spin) + munk_scale * _size(linear) * _size(slip)
    return Load(body, frames[1].origin, force, moment, cancelled)


def _size(vectors: Array) -> Array:
    return np.linalg.norm(vectors, axis=-1)


# Springs, dampers and friction are solved implicitly, so they are judged at the end of the step.


def springs(motion: Motion) -> Array:
    """Return the efforts of the springs on joints and tendons."""
    model = motion.robot.model
    joints = model.dof_jntid
    stretch = (motion.after.qpos - model.qpos_spring)[:, model.jnt_qposadr[joints]]
    stretch *= model.jnt_type[joints] != FREE
    efforts = -_spring_law(model.jnt_stiffness[joints], model.jnt_stiffnesspoly[joints], stretch)
    for tendon in plain_tendons(model):
        length, gradient = _tendon(motion.after, tendon)
        stretch = length - np.clip(length, *model.tendon_lengthspring[tendon])
        figures = (model.tendon_stiffness[tendon], model.tendon_stiffnesspoly[tendon])
        efforts -= _spring_law(*figures, stretch)[:, None] * gradient
    return efforts


def _spring_law(linear: Array, higher: Array, stretch: Array) -> Array:
    return (linear + higher[..., 0] * stretch + higher[..., 1] * stretch**2) * stretch


def viscous_friction(motion: Motion) -> Array:
    """Return the efforts of the dampers on joints and tendons."""
    model = motion.robot.model
    speeds = motion.speeds()
    efforts = -np.sign(speeds) * _spring_law(model.dof_damping, model.dof_dampingpoly, abs(speeds))
    for tendon in plain_tendons(model):
        _, gradient = _tendon(motion.now, tendon)
        rate = np.vecdot(gradient, speeds)
        pull = _spring_law(
            model.tendon_damping[tendon], model.tendon_dampingpoly[tendon], abs(rate)
        )
        efforts -= (np.sign(rate) * pull)[:, None] * gradient
    return efforts


def dry_friction(motion: Motion) -> Array:
    """Return the efforts of Coulomb friction, with its ripple and creep, on joints that slide."""
    robot = motion.robot
    speeds = motion.speeds()
    earlier = motion.before.speeds_to(motion.now, motion.step)
    friction = np.tile(robot.model.dof_frictionloss, (len(speeds), 1))
    for joint in robot.config.joints:
        found = robot.model.joint(joint.name)
        dof = found.dofadr[0]
        if joint.ripple_period:
            angle = math.tau * motion.now.qpos[:, found.qposadr[0]] / joint.ripple_period
            ripple = joint.ripple_cosine * np.cos(angle) + joint.ripple_sine * np.sin(angle)
            friction[:, dof] *= 1 + ripple
        if joint.creep_speed:
            creeps = abs(earlier[:, dof]) < joint.creep_speed
            share = creeps * abs(speeds[:, dof]) / joint.creep_speed
            friction[:, dof] *= 1 + joint.creep_friction * share
    return -friction * np.sign(speeds)


def plain_tendons(model: mujoco.MjModel) -> list[int]:
    """Return the tendons that are sums of joints, or that run straight from site to site."""
    return [
        tendon
        for tendon in range(model.ntendon)
        if set(model.wrap_type[_wraps(model, tendon)].tolist()) <= {_JOINT_WRAP, _SITE_WRAP}
    ]


def _wraps(model: mujoco.MjModel, tendon: int) -> Array:
    return model.tendon_adr[tendon] + np.arange(model.tendon_num[tendon])


def _tendon(pose: Pose, tendon: int) -> tuple[Array, Array]:
    """Return a plain tendon's length, and its derivative by each freedom."""
    model = pose.model
    wraps = _wraps(model, tendon)
    parts = model.wrap_objid[wraps]
    length = np.zeros(len(pose.qpos))
    gradient = np.zeros((len(length), model.nv))
    if model.wrap_type[wraps[0]] == _JOINT_WRAP:
        for joint, ratio in zip(parts, model.wrap_prm[wraps], strict=True):
            length += ratio * pose.qpos[:, model.jnt_qposadr[joint]]
            gradient[:, model.jnt_dofadr[joint]] += ratio
        return length, gradient
    for start, end in pairwise(parts):
        chord = pose.site(end) - pose.site(start)
        along = chord / np.maximum(_size(chord), 1e-12)[:, None]
        length += _size(chord)
        gradient += pose.efforts(
            Load(model.site_bodyid[site], pose.site(site), sign * along)
            for site, sign in ((start, -1), (end, 1))
        )
    return length, gradient
