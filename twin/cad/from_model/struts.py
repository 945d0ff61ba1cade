"""Making links and joints for what MJCF draws as a mere line: a cylinder, a rod, a slider-crank."""

import mujoco
import numpy as np

from ...support.arrays import Array
from ..description import Closure, JointSketch, LinkSketch
from .reading import TRACE_SHARE, Length, Reading, give_token_mass, pose_of

_SHORTEST = 1e-6  # m; a shorter strut has no direction
# MuJoCo's constraints are as stiff as the masses that they hold, so a rod's end needs a little.
_END_SHARE = 1e-4  # of the mass that the strut moves
_X, _Y, _Z = np.eye(3)


def add_strut(reading: Reading, name: str, foot: int, eye: int) -> Length | None:
    """Join two sites by a swivel, a slide called `name` and a ball. Return their distance.

    The slide is at zero in the pose that the file draws. None means that there can be no strut.
    """
    spans = [data.site_xpos[eye] - data.site_xpos[foot] for data in (reading.data, reading.start)]
    drawn, at_home = np.linalg.norm(spans, axis=1).tolist()
    mount = reading.site_frame(foot)
    if mount is None or reading.site_frame(eye) is None or min(drawn, at_home) < _SHORTEST:
        return None
    barrel = _add_swivel(reading, name, mount, foot, eye, spans)
    slide = JointSketch(reading.unused_name(name), "slide", _X.copy(), passive=True)
    rod = _add_link(reading, f"{name} rod", barrel, pose_of(drawn * _X), slide)
    reading.home[slide.name] = at_home - drawn
    _close(reading, name, rod, np.eye(4), eye)
    _weigh(reading, reading.robot.links[-3:], (foot, eye), drawn)
    return Length({slide.name: 1.0}, drawn)


def add_slider_crank(reading: Reading, name: str, actuator: int) -> Length | None:
    """Add a slide along the slider site's z axis, and a rod to the crank. Return its travel."""
    model = reading.model
    crank, slider = model.actuator_trnid[actuator].tolist()
    rod_length = float(model.actuator_cranklength[actuator])
    mount = reading.site_frame(slider)
    if mount is None or reading.site_frame(crank) is None:
        return None
    travels = []
    spans = []
    for data in (reading.data, reading.start):
        axis = data.site_xmat[slider].reshape(3, 3)[:, 2]
        reach = data.site_xpos[crank] - data.site_xpos[slider]
        along_squared = (axis @ reach) ** 2 + rod_length**2 - reach @ reach
        if along_squared <= 0:
            return None
        travels.append(float(axis @ reach - np.sqrt(along_squared)))
        spans.append(reach - travels[-1] * axis)
    drawn, at_home = travels
    carrier, pose = mount
    slide = JointSketch(reading.unused_name(name), "slide", _Z.copy(), passive=True)
    piston = _add_link(reading, f"{name} slider", carrier, pose @ pose_of(drawn * _Z), slide)
    reading.home[slide.name] = at_home - drawn
    rod = _add_swivel(reading, name, (piston, np.eye(4)), slider, crank, spans)
    _close(reading, name, rod, pose_of(rod_length * _X), crank)
    _weigh(reading, reading.robot.links[-3:], (slider, crank), rod_length)
    return Length({slide.name: 1.0}, drawn)


def _add_link(reading: Reading, name: str, parent: str, pose: Array, joint: JointSketch) -> str:
    link = LinkSketch(reading.unused_name(name), parent, pose, joint, mass=0.0)
    reading.robot.links.append(link)
    return link.name


def _weigh(
    reading: Reading, links: list[LinkSketch], sites: tuple[int, int], length: float
) -> None:
    """Give a strut's links token masses, in proportion to the lighter side that it moves."""
    model = reading.model
    bodies = model.body_weldid[model.site_bodyid[list(sites)]]
    load = min(model.body_subtreemass[bodies].tolist())
    for link in links:
        give_token_mass(link, load * (_END_SHARE if link is links[-1] else TRACE_SHARE), length)


def _add_swivel(
    reading: Reading, name: str, mount: tuple[str, Array], foot: int, eye: int, spans: list[Array]
) -> str:
    """Add two hinges at `mount`, a frame that is turned as the foot is. Return the second's link.

    That link's x axis lies along `spans`: the strut in the world, as drawn and at home.
    """
    along = spans[0] / np.linalg.norm(spans[0])
    pin = _stillest_direction(reading, foot, eye, along)
    turn = reading.data.site_xmat[foot].reshape(3, 3).T
    axes = np.eye(4)
    axes[:3, :3] = turn @ np.column_stack([along, np.cross(pin, along), pin])
    x, y, z = axes[:3, :3].T @ reading.start.site_xmat[foot].reshape(3, 3).T @ spans[1]
    swing = JointSketch(reading.unused_name(f"{name} swing"), "hinge", _Z.copy(), passive=True)
    tilt = JointSketch(reading.unused_name(f"{name} tilt"), "hinge", _Y.copy(), passive=True)
    reading.home[swing.name] = float(np.arctan2(y, x))
    reading.home[tilt.name] = float(np.arctan2(-z, np.hypot(x, y)))
    carrier, pose = mount
    yoke = _add_link(reading, f"{name} yoke", carrier, pose @ axes, swing)
    return _add_link(reading, f"{name} barrel", yoke, np.eye(4), tilt)


def _stillest_direction(reading: Reading, foot: int, eye: int, along: Array) -> Array:
    """Return the direction across a strut in which the joints move its eye least.

    A swivel locks when its strut points along its first pin, so that pin should lie this way.
    """
    model = reading.model
    point = reading.data.site_xpos[eye]
    jacobians = np.zeros((2, 3, model.nv))
    for jacobian, site in zip(jacobians, (foot, eye), strict=True):
        mujoco.mj_jac(model, reading.data, jacobian, None, point, model.site_bodyid[site])
    across = np.linalg.svd(along[None])[2][1:]
    motion = across @ (jacobians[1] - jacobians[0])
    return np.linalg.eigh(motion @ motion.T)[1][:, 0] @ across


def _close(reading: Reading, name: str, rod: str, end: Array, eye: int) -> None:
    frame = reading.site_frame(eye)
    assert frame is not None
    reading.robot.closures.append(Closure(f"{name} eye", "ball", rod, end, *frame))
