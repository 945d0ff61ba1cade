"""Writes the prototype's folder and, inside it, the full-scale plant's, from one description."""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np

SOURCE = 'source = "Eggesvik (2019), and his later program"'
VOLTS, OHMS, TORQUE_CONSTANT, ROTOR, GEAR, COUNTS = 30.0, 1.2, 0.0389, 68.1e-7, 23.0, 46000
PITCH, FIRST = 0.1588, 0.0633  # rad
FRICTION = 0.07  # of the stall effort, where it was not fitted
BREAKAWAY = 9 / 7  # times the friction
# The friction and the inertia that `fieldrig identify` fits to two runs of the prototype.
FITTED = {"ring": (312.8, 309.0), "gantry": (218.8, 50.41)}
FITTED_SOURCE = SOURCE[:-1] + '; friction and rotor_inertia fitted to two of his runs"'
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
    skew = np.arccos((0.519**2 + 2.01**2 - 1.565**2) / (2 * 0.519 * 2.01))
    foot = 0.519 * np.exp(1j * skew)
    along = (2.01 - foot) / 1.565
    origin = foot - 0.025 * along

    def at(point: complex, height: float = 0.0) -> str:
        return " ".join(f"{scale * part:.8g}" for part in (point.real, point.imag, height))

    def rod(kind: str, start: str, end: str, radius: float) -> str:
        return f'<geom class="{kind}" fromto="{start} {end}" size="{scale * radius:.4g}"/>'

    frame = []
    for radius, turn, width, count in (
        (2.01, 0.0, 0.157, cleats),
        (0.519, skew + PITCH / 2, 0.06, cleats - 1),
    ):
        arc = np.linspace(0, 2 * np.pi, 73) if wet else np.linspace(-0.15, 1.6, 25)
        points = radius * np.exp(1j * (arc + (turn and skew)))
        frame += [rod("ring", at(a, -0.06), at(b, -0.06), 0.018) for a, b in pairwise(points)]
        for middle in FIRST + turn + PITCH * np.arange(count):
            a, b = radius * np.exp(1j * (middle + np.array([-1, 1]) * (width / 2 - 0.01) / radius))
            tips = radius * np.exp(1j * (middle + np.array([-1, 1]) * (width / 2 - 0.002) / radius))
            frame += [
                rod("collision", at(tips[0]), at(tips[1]), 0.002),
                rod("cleat", at(a), at(b), 0.01),
                rod("cleat", at((a + b) / 2), at((a + b) / 2, -0.06), 0.01),
            ]
    ends = (at(origin - 0.04 * along, 0.12), at(2.01 + 0.07 * along, 0.12))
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
        <inertial pos="{at((foot + 2.01) / 2, 0.12)}" mass="{rail_mass}"
                  diaginertia="{inertia / 10} {inertia} {inertia}"/>
        {rod("visual", *ends, 0.05 / scale if wet else 0.02)}
        {rod("collision", *ends, 0.05 / scale if wet else 0.02)}
        {rod("drive", at(2.01 + 0.07 * along, -0.06), at(2.01 + 0.07 * along, 0.16), 0.025)}
        {rod("visual", at(origin - 0.04 * along, -0.06), ends[0], 0.012)}
        <body name="gantry" pos="{at(origin)}">
          <joint name="gantry" type="slide" axis="{along.real:.10f} {along.imag:.10f} 0"
                 range="-0.015 {1.615 * scale + 0.015:.6g}"/>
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


def motor(name: str, lever: float, last: float, number: int, built: bool) -> tuple[str, str]:
    """Return a motor's joint table and its registers. `lever` is its travel a gear radian."""
    ratio = GEAR / lever
    stall, speed = VOLTS / OHMS * TORQUE_CONSTANT * ratio, VOLTS / TORQUE_CONSTANT / ratio
    friction, inertia = FITTED[name] if built else (FRICTION * stall, ROTOR * ratio**2)
    vague = "rotor_inertia" if built else "friction"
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
rotor_inertia = {inertia:.5g}
friction = {friction:.4g}
breakaway = {BREAKAWAY * friction:.4g}
switches = [0.0, {last:.6g}]
{FITTED_SOURCE if built else SOURCE}
estimate = ["max_acceleration", "stiffness", "damping", "position_gain", "{vague}", "breakaway"]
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
    ring = motor("ring", 0.02 / (1.966 * scale), last_angle, 0, built=not wet)
    gantry = motor("gantry", 0.02605, 1.615 * scale, 1, built=not wet)
    lengths = {"inner_radius": 0.519, "outer_radius": 2.01, "rail_length": 1.565, "overrun": 0.025}
    lengths |= {
        "outer_width": 0.157,
        "inner_width": 0.06,
        "thickness": 0.004,
        "tool_diameter": 0.008,
    }
    guessed = list(lengths) if wet else ["overrun", "thickness", "tool_diameter"]
    guessed += ["rope_stiffness", "rope_diameter", "pay_out_tension", "tight"]
    sizes = "\n".join(f"{key} = {value * scale:.8g}" for key, value in lengths.items())
    length, diameter, heading = 1.565 * scale, 0.1, -0.1506
    volume, drag = np.pi / 4 * diameter**2 * length, 0.5 * DENSITY * 1.2 * diameter * length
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
first_cleat = {FIRST}
start = 0.0087
arrival = [0.0023, 0.005]
rope_stiffness = {2e4 if wet else 3e3}
rope_diameter = {0.012 if wet else 0.004}
pay_out_tension = {10.0 if wet else 2.0}
tight = 50.0
{SOURCE}
estimate = {str(guessed).replace("'", '"')}
{ring[0]}{gantry[0]}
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
{ring[1]}{gantry[1]}
[wire.joints.clamp]
position = {{ table = "input", address = 8, type = "int16", scale = 1e-6 }}
target_position = {{ address = 2, scale = 1e-6 }}
"""


if __name__ == "__main__":
    root = Path(sys.argv[1])
    for folder, plant in (
        (root, ("spoke", 1.0, 8, 1.482, False)),
        (root / "full_scale", ("spoke_full_scale", 12.5 / 2.01, 37, 6.09, True)),
    ):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "robot.xml").write_text(model(*plant), encoding="utf-8")
        (folder / "robot.toml").write_text(figures(*plant), encoding="utf-8")
