"""Writes the prototype's folder and, inside it, the full-scale plant's, from one description."""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np

SOURCE = 'source = "Eggesvik (2019), and his later program"'
VOLTS = 30.0
OHMS = 1.2
TORQUE_CONSTANT = 0.0389  # N·m/A
ROTOR = 68.1e-7  # kg·m²
GEAR = 23.0
COUNTS = 46000  # per turn of the gear's output

# The prototype's dimensions.
INNER_RADIUS = 0.519  # m
OUTER_RADIUS = 2.01  # m
RAIL_LENGTH = 1.565  # m
OVERRUN = 0.025  # m beyond each ring
TRAVEL = 1.615  # m: the rail and both overruns
OUTER_WIDTH = 0.157  # m, of a cleat
INNER_WIDTH = 0.06  # m
PITCH = 0.1588  # rad between outer cleats
FIRST_CLEAT = 0.0633  # rad
FRICTION = 0.07  # of the stall effort, where it was not fitted
BREAKAWAY = 9 / 7  # times the friction
PINION_RADIUS = 0.02605  # m, of the gantry
# The prototype's gantry does not stick but creeps, and is tight twice in each turn of its pinion.
CREEP = {"creep_speed": 0.003, "creep_friction": BREAKAWAY - 1}
RIPPLE_PERIOD = np.pi * PINION_RADIUS  # m
# What `benchmarks/spoke_logs.py --both` fits to two runs of the prototype.
FITTED = {
    "ring": {"rotor_inertia": 348.1, "friction": 332.2},
    # The logs gave no reason to move the gantry's inertia, or its ripple's sine from zero.
    "gantry": {"friction": 197.9, "ripple_cosine": -0.3522},
}
DENSITY = 1025.0
LOGS = f"""
# The prototype's own program: its columns, its tightening, and its PID loops.
[logs]
columns = ["time", "gantry", "gantry_target", "", "ring", "ring_target", ""]
interlude = [1.2, 10.0]
{SOURCE}

[logs.controller]
period = 0.02
threshold = 15.0
least_duty = 0.15
root_gain = 0.06
kick = 1.0
unwinds_within = {{ gantry = 0.001 }}
phases = [
    {{ moving = "gantry", gains = {{ ring = [800, 650, 400], gantry = [950, 90, 110] }} }},
    {{ moving = "ring", gains = {{ ring = [900, 470, 350], gantry = [400, 100, 74] }} }},
]
{SOURCE}
"""


def model(name: str, scale: float, cleats: int, last_angle: float, wet: bool) -> str:
    """Return the MJCF. Lengths are the prototype's, times `scale`."""
    skew = np.arccos(
        (INNER_RADIUS**2 + OUTER_RADIUS**2 - RAIL_LENGTH**2) / (2 * INNER_RADIUS * OUTER_RADIUS)
    )
    foot = INNER_RADIUS * np.exp(1j * skew)
    along = (OUTER_RADIUS - foot) / RAIL_LENGTH
    origin = foot - OVERRUN * along

    def at(point: complex, height: float = 0.0) -> str:
        return " ".join(f"{scale * part:.8g}" for part in (point.real, point.imag, height))

    def rod(kind: str, start: str, end: str, radius: float) -> str:
        return f'<geom class="{kind}" fromto="{start} {end}" size="{scale * radius:.4g}"/>'

    frame = []
    for radius, turn, width, count in (
        (OUTER_RADIUS, 0.0, OUTER_WIDTH, cleats),
        (INNER_RADIUS, skew + PITCH / 2, INNER_WIDTH, cleats - 1),
    ):
        arc = np.linspace(0, 2 * np.pi, 73) if wet else np.linspace(-0.15, 1.6, 25)
        points = radius * np.exp(1j * (arc + (turn and skew)))
        frame += [rod("ring", at(a, -0.06), at(b, -0.06), 0.018) for a, b in pairwise(points)]
        for middle in FIRST_CLEAT + turn + PITCH * np.arange(count):
            a, b = radius * np.exp(1j * (middle + np.array([-1, 1]) * (width / 2 - 0.01) / radius))
            tips = radius * np.exp(1j * (middle + np.array([-1, 1]) * (width / 2 - 0.002) / radius))
            frame += [
                rod("collision", at(tips[0]), at(tips[1]), 0.002),
                rod("cleat", at(a), at(b), 0.01),
                rod("cleat", at((a + b) / 2), at((a + b) / 2, -0.06), 0.01),
            ]
    inner_end = origin - 0.04 * along
    outer_end = OUTER_RADIUS + 0.07 * along
    ends = (at(inner_end, 0.12), at(outer_end, 0.12))
    rail_mass, inertia = (85.0, 670.0) if wet else (4.0, 0.85)
    lines = "\n      ".join(frame)
    return f"""<mujoco model="{name}">
  <!-- Written by cad.py. The rope lies in the plane z = 0. -->
  <compiler angle="radian" inertiafromgeom="false"/>
  <default>
    <default class="visual">
      <geom type="capsule" contype="0" conaffinity="0" group="2" rgba="0.8 0.82 0.85 1"/>
      <default class="ring"><geom rgba="0.2 0.22 0.25 1"/></default>
      <default class="cleat"><geom rgba="0.95 0.8 0.15 1"/></default>
      <default class="drive"><geom type="cylinder" rgba="0.15 0.35 0.75 1"/></default>
    </default>
    <default class="collision"><geom type="capsule" group="3"/></default>
  </default>
  <worldbody>
    <body name="rings">
      {lines}
      <body name="rail">
        <joint name="ring" axis="0 0 1" range="-0.01 {last_angle + 0.01:.4g}"/>
        <inertial pos="{at((foot + OUTER_RADIUS) / 2, 0.12)}" mass="{rail_mass}"
                  diaginertia="{inertia / 10} {inertia} {inertia}"/>
        {rod("visual", *ends, 0.05 / scale if wet else 0.02)}
        {rod("collision", *ends, 0.05 / scale if wet else 0.02)}
        {rod("drive", at(outer_end, -0.06), at(outer_end, 0.16), 0.025)}
        {rod("visual", at(inner_end, -0.06), ends[0], 0.012)}
        <body name="gantry" pos="{at(origin)}">
          <joint name="gantry" type="slide" axis="{along.real:.10f} {along.imag:.10f} 0"
                 range="-0.015 {TRAVEL * scale + 0.015:.6g}"/>
          <inertial pos="{at(0j, 0.1)}" mass="{10.0 if wet else 2.0}" diaginertia="0.01 0.01 0.01"/>
          {rod("drive", at(0j, 0.08), at(0j, 0.19), 0.04)}
          {rod("visual", at(0j, -0.01), at(0j, 0.1), 0.004)}
          {rod("collision", at(0j, -0.01), at(0j, 0.1), 0.004)}
          {rod("collision", at(0j, 0.12), at(0j, 0.15), 0.04)}
          <site name="tool" group="4"/>
          <body name="clamp" pos="{at(0j, 0.05)}">
            <joint name="clamp" type="slide" axis="1 0 0" range="0 0.01"/>
            <inertial pos="0 0 0" mass="0.05" diaginertia="1e-5 1e-5 1e-5"/>
            {rod("cleat", at(-0.025 + 0j), at(-0.015 + 0j), 0.008)}
            {rod("collision", at(-0.025 + 0j), at(-0.015 + 0j), 0.008)}
          </body>
        </body>
      </body>
    </body>
  </worldbody>
  <keyframe><key name="home" qpos="0.2 {0.5 * scale:.4g} 0"/></keyframe>
</mujoco>
"""


def motor(name: str, lever: float, travel: float, number: int, fitted: bool) -> tuple[str, str]:
    """Return a motor's joint table and its registers. `lever` is the travel per gear radian."""
    ratio = GEAR / lever
    stall = VOLTS / OHMS * TORQUE_CONSTANT * ratio
    speed = VOLTS / TORQUE_CONSTANT / ratio
    drive = {"rotor_inertia": ROTOR * ratio**2, "friction": FRICTION * stall}
    guessed = ["max_acceleration", "stiffness", "damping", "position_gain"]
    guessed.append("rotor_inertia" if fitted else "friction")
    source = SOURCE
    if fitted:
        drive |= FITTED[name]
        source = SOURCE[:-1] + f'; {", ".join(FITTED[name])} fitted to two of his runs"'
    if "ripple_cosine" in drive:
        drive |= {"ripple_period": RIPPLE_PERIOD} | CREEP
        guessed += CREEP
    else:
        drive["breakaway"] = BREAKAWAY * drive["friction"]
        guessed.append("breakaway")
    digits = {"rotor_inertia": 5, "ripple_period": 5}
    lines = "\n".join(f"{key} = {value:.{digits.get(key, 4)}g}" for key, value in drive.items())
    joint = f"""
[[joints]]
name = "{name}"
drive = "motor"
max_speed = {speed:.6g}
max_acceleration = {5 * speed:.4g}
max_effort = {stall:.6g}
stiffness = {40 * stall / speed:.4g}
damping = {2 * stall / speed:.4g}
position_gain = 8.0
{lines}
switches = [0.0, {travel:.6g}]
{source}
estimate = {str(guessed).replace("'", '"')}
"""
    gain = f"{TORQUE_CONSTANT * ratio / 1000:.6g}"
    registers = f"""
[wire.motors.{name}]
counter = {{ table = "input", address = {4 * number}, scale = {2 * np.pi * lever / COUNTS:.10g} }}
index = {{ table = "input", address = {4 * number + 1} }}
counts_per_index = {round(COUNTS / GEAR)}
# The current in mA, scaled to the joint's effort.
effort = {{ table = "input", address = {4 * number + 2}, type = "int16", scale = {gain} }}
switches = {{ table = "input", address = {4 * number + 3} }}
duty = {{ address = {number}, type = "int16", scale = 1e-4 }}
"""
    return joint, registers


def figures(name: str, scale: float, cleats: int, last_angle: float, wet: bool) -> str:
    """Return robot.toml. Lengths are the prototype's, times `scale`."""
    ring_joint, ring_registers = motor(
        "ring", 0.02 / (1.966 * scale), last_angle, 0, fitted=not wet
    )
    gantry_joint, gantry_registers = motor(
        "gantry", PINION_RADIUS, TRAVEL * scale, 1, fitted=not wet
    )
    lengths = {
        "inner_radius": INNER_RADIUS,
        "outer_radius": OUTER_RADIUS,
        "rail_length": RAIL_LENGTH,
        "overrun": OVERRUN,
    }
    lengths |= {
        "outer_width": OUTER_WIDTH,
        "inner_width": INNER_WIDTH,
        "thickness": 0.004,
        "tool_diameter": 0.008,
    }
    guessed = list(lengths) if wet else ["overrun", "thickness", "tool_diameter"]
    guessed += ["rope_stiffness", "rope_diameter", "pay_out_tension", "tight"]
    sizes = "\n".join(f"{key} = {value * scale:.8g}" for key, value in lengths.items())
    length = RAIL_LENGTH * scale
    diameter = 0.1
    heading = -0.1506
    volume = np.pi / 4 * diameter**2 * length
    drag = 0.5 * DENSITY * 1.2 * diameter * length
    hull = f"""
[[hulls]]
link = "rail"
shape = "cylinder"
size = [{length:.4g}, {diameter}, {diameter}]
volume = {volume:.4g}
centre = [{1.2364 * scale:.4g}, {0.1175 * scale:.4g}, {0.12 * scale:.4g}]
quat = [{np.cos(heading / 2):.5f}, 0.0, 0.0, {np.sin(heading / 2):.5f}]
strips = 8
quadratic_drag = [{drag / 50:.4g}, {drag:.4g}, {drag:.4g}]
added_mass = [0.0, {DENSITY * volume:.4g}, {DENSITY * volume:.4g}]
estimate = ["size", "volume", "centre", "strips", "quadratic_drag", "added_mass"]
"""
    kind = "25 m across, under water" if wet else "the dry prototype quadrant"
    return f"""# Written by cad.py.
format = 1
name = "{name}"
description = "SPOKe: a gantry that lays seaweed rope between two rings; {kind}"
timestep = 0.025

[geometry]
{SOURCE}
estimate = ["every shape and mass", "home"]

[water]
{"surface = 3.0" if wet else "dry = true"}

[rings]
{sizes}
outer_cleats = {cleats}
pitch = {PITCH}
first_cleat = {FIRST_CLEAT}
start = 0.0087
arrival = [0.0023, 0.005]
rope_stiffness = {2e4 if wet else 3e3}
rope_diameter = {0.012 if wet else 0.004}
pay_out_tension = {10.0 if wet else 2.0}
tight = 50.0
{SOURCE}
estimate = {str(guessed).replace("'", '"')}
{ring_joint}{gantry_joint}
[[joints]]
name = "clamp"
max_speed = 0.0067
max_acceleration = 0.2
max_effort = 100.0
stiffness = 1e6
damping = 1e4
rotor_inertia = 10.0
estimate = ["max_speed", "max_acceleration", "max_effort", "stiffness", "damping", "rotor_inertia"]
{hull if wet else LOGS}
# Fieldrig's own map, for a microcontroller that has the motors and the counters.
[wire]
protocol = "modbus"
heartbeat = 3
watchdog = 0.15
{ring_registers}{gantry_registers}
[wire.joints.clamp]
position = {{ table = "input", address = 8, type = "int16", scale = 1e-6 }}
target_position = {{ address = 2, scale = 1e-6 }}
"""


def write(folder: Path, name: str, scale: float, cleats: int, last_angle: float, wet: bool) -> None:
    """Write one robot's folder. `cleats` is the number on the outer ring."""
    plant = (name, scale, cleats, last_angle, wet)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "robot.xml").write_text(model(*plant), encoding="utf-8")
    (folder / "robot.toml").write_text(figures(*plant), encoding="utf-8")


if __name__ == "__main__":
    root = Path(sys.argv[1])
    write(root, "spoke", scale=1.0, cleats=8, last_angle=1.482, wet=False)
    write(
        root / "full_scale",
        "spoke_full_scale",
        scale=12.5 / OUTER_RADIUS,
        cleats=37,
        last_angle=6.09,
        wet=True,
    )
