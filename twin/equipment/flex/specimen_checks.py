"""The bending model against closed forms, on a test boom that is one mass on a light telescope."""

import math

import mujoco
import numpy as np

from ...model.config import Joint, RobotConfig
from ...model.robot import Robot
from ...support.arrays import Array
from ...twin import Twin
from ...validation.check import ANY_ROBOT, Check, Trace, closed_form

G = 9.81
MASS = 200.0  # kg, at the tip
LENGTHS = np.array([4.0, 10.0])  # m: the ends of the table
LENGTH = 6.3  # m, at which the boom is swung; between the rows of any table
# At each of LENGTHS. Between them they change evenly.
VERTICAL_FREQUENCIES = np.array([24.0, 12.0])  # rad/s
VERTICAL_DAMPING_RATIOS = np.array([0.06, 0.1])
SIDEWAYS_FREQUENCIES = np.array([18.0, 9.0])  # rad/s
SIDEWAYS_DAMPING_RATIOS = np.array([0.1, 0.07])
ACCELERATION = 0.1  # rad/s²
SPEED = 0.02  # rad/s
TIMES: Array = 0.02 * np.arange(1.0, 76.0)  # s
SLEW, LIFT = range(2)

_LIGHT = '<inertial pos="0 0 0" mass="0.01" diaginertia="0.01 0.01 0.01"/>'
_MODEL = f"""<mujoco><worldbody>
<body name="turret"><joint name="slew" axis="0 0 1"/>{_LIGHT}
<body name="cradle"><joint name="lift" axis="0 -1 0"/>{_LIGHT}
<body name="heel"><joint name="vertical" axis="0 -1 0"/>{_LIGHT}
<body name="boom"><joint name="sideways" axis="0 0 1"/>{_LIGHT}
<body name="tip"><joint name="telescope" type="slide" axis="1 0 0" range="4 10"/>
<inertial pos="0 0 0" mass="{MASS}" diaginertia="0.01 0.01 0.01"/><site name="tool"/>
</body></body></body></body></body></worldbody>
<keyframe><key name="home" qpos="0 0 0 0 {LENGTH}"/></keyframe></mujoco>"""


def droop_check() -> Check:
    """Let the boom rest at several lengths, and measure how far its tip has sunk."""
    lengths = np.linspace(LENGTHS[0], LENGTHS[1], 6)
    twin = Twin(_test_boom(), dt=0.1, batch_size=len(lengths))
    twin.reset(np.outer(lengths, (0, 0, 1)))
    at_reset = -twin.tool_pose()[:, 2, 3]
    twin.step(np.zeros(3), "velocity")
    later = -twin.tool_pose()[:, 2, 3]
    wanted = G / np.interp(lengths, LENGTHS, VERTICAL_FREQUENCIES) ** 2
    source = closed_form("A mass on a spring sinks by g / ω²; at a reset, and after it")
    trace = Trace("boom's length (m)", "tip's droop (m)", lengths, later, wanted)
    found = [at_reset, later]
    return Check("bending: droop", ANY_ROBOT, source, wanted, found, wanted.min() / 100, "m", trace)


def lift_check() -> Check:
    """Start to lift the boom, and follow its tip's lag behind the encoder."""
    wanted = _lag(VERTICAL_FREQUENCIES, VERTICAL_DAMPING_RATIOS)
    return _swing_check("bending: a sudden lift", LIFT, wanted)


def slew_check() -> Check:
    """Start to slew the boom, and follow its tip's lag behind the encoder."""
    wanted = _lag(SIDEWAYS_FREQUENCIES, SIDEWAYS_DAMPING_RATIOS)
    return _swing_check("bending: a sudden slew", SLEW, wanted)


def _swing_check(name: str, joint: int, wanted: Array) -> Check:
    twin = Twin(_test_boom(), dt=TIMES[0])
    direction = 1 if joint == SLEW else 2  # y or z
    start = twin.tool_pose()[direction, 3]
    lags = []
    for _ in TIMES:
        state = twin.step(SPEED * np.eye(3)[joint], "velocity")
        travel = twin.tool_pose()[direction, 3] - start
        lags.append(LENGTH * math.sin(state.position[joint]) - travel)
    source = closed_form("A damped oscillator whose base is given a pulse of acceleration")
    trace = Trace("time (s)", "tip's lag (m)", TIMES, lags, wanted)
    return Check(name, ANY_ROBOT, source, wanted, lags, abs(wanted).max() / 100, "m", trace)


def _lag(frequencies: Array, damping_ratios: Array) -> Array:
    """Return how far (m) the tip is behind a rigid boom's, as the root speeds up to SPEED."""
    frequency = np.interp(LENGTH, LENGTHS, frequencies)
    decay = frequency * np.interp(LENGTH, LENGTHS, damping_ratios)
    damped_frequency = math.sqrt(frequency**2 - decay**2)

    def step_response(times: Array) -> Array:
        phase = damped_frequency * times
        swing = np.cos(phase) + decay / damped_frequency * np.sin(phase)
        return 1 - np.exp(-decay * times) * swing

    since_pulse = (TIMES - SPEED / ACCELERATION).clip(0)
    steady_lag = LENGTH * ACCELERATION / frequency**2
    return steady_lag * (step_response(TIMES) - step_response(since_pulse))


def _test_boom() -> Robot:
    """Return the boom, with drives so stiff that only its two hinges give."""
    drive = {"max_speed": 1.0, "max_acceleration": ACCELERATION, "max_effort": 1e7}
    drive |= {"damping": 1e7, "rotor_inertia": 1e3}
    stiffnesses = {"slew": 1e10, "lift": 1e10, "telescope": 1e8}
    joints = [
        Joint.model_validate(drive | {"name": name, "stiffness": stiffness})
        for name, stiffness in stiffnesses.items()
    ]
    inertias = MASS * LENGTHS**2
    flex = {
        "joint": "vertical",
        "varies_with": "telescope",
        "at": LENGTHS.tolist(),
        "inertia": inertias.tolist(),
        "stiffness": (inertias * VERTICAL_FREQUENCIES**2).tolist(),
        "damping": (2 * inertias * VERTICAL_FREQUENCIES * VERTICAL_DAMPING_RATIOS).tolist(),
        "sideways": {
            "joint": "sideways",
            "angular_frequency": SIDEWAYS_FREQUENCIES.tolist(),
            "damping_ratio": SIDEWAYS_DAMPING_RATIOS.tolist(),
        },
    }
    config = {"format": 1, "name": "specimen", "timestep": 0.002, "joints": joints, "flex": flex}
    return Robot(mujoco.MjSpec.from_string(_MODEL), RobotConfig.model_validate(config))
