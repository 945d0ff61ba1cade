"""Mechanisms with closed loops, written straight as robot.xml."""

import mujoco
import numpy as np

from fieldrig.twin.model.config import Joint, RobotConfig
from fieldrig.twin.model.robot import Robot

GHOST = 'contype="0" conaffinity="0"'
SPECK = '<inertial pos="0 0 0" mass=".01" diaginertia="1e-5 1e-5 1e-5"/>'


def robot_of(bodies, rest, driven, home=None):
    key = f'<keyframe><key name="home" qpos="{words(home)}"/></keyframe>' if home else ""
    spec = mujoco.MjSpec.from_string(
        f'<mujoco><compiler angle="radian"/><worldbody>{bodies}</worldbody>{rest}{key}</mujoco>'
    )
    figures = {"max_speed": 0.5, "max_acceleration": 2.0, "max_effort": 1e5, "damping": 2e4}
    joints = tuple(Joint(name=name, stiffness=1e6, **figures) for name in driven)
    return Robot(spec, RobotConfig(format=1, name="linkage", joints=joints))


def words(values):
    return " ".join(repr(float(value)) for value in values)


def bar(length, more=GHOST):
    return f'<geom type="capsule" fromto="0 0 0 {length} 0 0" size=".02" mass="2" {more}/>'


def crane(luff='range="-.6 1"', stroke="-.2 .3", driven=("slew", "stroke"), boom=""):
    """A 2 m boom, luffed by a cylinder of 1 m plus its stroke, from (0.1, −0.6) to (0.9, 0)."""
    bodies = f"""
      <body name="column"><joint name="slew" axis="0 0 1" range="-2 2"/>
        <geom type="capsule" fromto="0 0 0 0 0 1" size=".06" mass="50"/>
        <body name="boom" pos="0 0 1" {boom}><joint name="luff" axis="0 -1 0" {luff}/>
          <geom type="capsule" fromto="0 0 0 2 0 0" size=".05" mass="60"/>
          <site name="tool" pos="2 0 0"/></body>
        <body name="barrel" pos=".1 0 .4" xyaxes=".8 0 .6 0 1 0"><joint name="pin" axis="0 1 0"/>
          {bar(0.5)}
          <body name="rod" pos=".5 0 0">
            <joint name="stroke" type="slide" axis="1 0 0" range="{stroke}"/>{bar(0.4, "")}
      </body></body></body>"""
    pin = '<equality><connect body1="rod" body2="boom" anchor=".5 0 0"/></equality>'
    return robot_of(bodies, pin, driven)


def luff_at(stroke):
    """The crane's luff, by the law of cosines."""
    foot = np.hypot(0.1, 0.6)
    spread = np.arccos((foot**2 + 0.9**2 - (1 + stroke) ** 2) / (2 * foot * 0.9))
    return spread - np.arctan2(0.6, 0.1)


def rocker_at(lengths, angle, branch):
    """A four-bar's rocker angle, by Freudenstein's equation."""
    crank, coupler, rocker, ground = lengths
    a = ground / crank - np.cos(angle)
    b = -np.sin(angle)
    k = (crank**2 - coupler**2 + rocker**2 + ground**2) / (2 * crank * rocker)
    return np.arctan2(b, a) + branch * np.arccos(
        (ground / rocker * np.cos(angle) - k) / np.hypot(a, b)
    )


def four_bar(lengths, start=1.0, branch=1, tilt="0 0 0", axis="0 -1 0", stop=""):
    """A four-bar that is open at zero, and roughly assembled at its home key."""
    crank, coupler, rocker, ground = lengths
    swing = rocker_at(lengths, start, branch)
    span = ground + rocker * np.exp(1j * swing) - crank * np.exp(1j * start)
    bodies = f"""<body name="frame" euler="{tilt}">
      <body name="crank"><joint name="crank" axis="0 -1 0"/>{bar(crank)}
        <body name="coupler" pos="{crank} 0 0"><joint name="knee" axis="{axis}"/>{bar(coupler)}
          <site name="tool" pos="{coupler} 0 0"/></body></body>
      <body name="rocker" pos="{ground} 0 0"><joint name="rocker" axis="0 -1 0" {stop}/>
        {bar(rocker)}<site name="eye" pos="{rocker} 0 0"/></body></body>"""
    pin = '<equality><connect site1="tool" site2="eye"/></equality>'
    return robot_of(bodies, pin, ["crank"], [start, np.angle(span) - start + 1e-3, swing])


def five_bar():
    """Two arms of 0.5 m and 0.8 m, 0.4 m apart, welded at a wrist that has a hinge of its own."""
    bodies = f"""
      <body name="a" pos="-.2 0 0"><joint name="left" axis="0 -1 0" range=".8 3.1"/>{bar(0.5)}
        <body name="b" pos=".5 0 0"><joint axis="0 -1 0"/>{bar(0.8)}
          <site name="tool" pos=".8 0 0"/></body></body>
      <body name="c" pos=".2 0 0"><joint name="right" axis="0 -1 0" range="0 2.3"/>{bar(0.5)}
        <body name="d" pos=".5 0 0"><joint axis="0 -1 0"/>{bar(0.8)}
          <body name="e" pos=".8 0 0"><joint axis="0 -1 0"/>{bar(0.05)}<site name="wrist"/>
      </body></body></body>"""
    weld = '<equality><weld site1="tool" site2="wrist"/></equality>'
    return robot_of(bodies, weld, ["left", "right"], [2.1, -1.1, 1.04, 1.1, -1.1])


def delta():
    """Three arms of 0.3 m, 0.2 m from the middle, with rods of 0.7 m that are free to spin."""
    bodies = ""
    for arm in range(3):
        turn = 2 * np.pi * arm / 3
        tip = "tool" if arm == 0 else f"tip{arm}"
        bodies += f"""<body euler="0 0 {turn}"><body pos=".2 0 0">
          <joint name="arm{arm}" axis="0 1 0" range="-.5 1.2"/>{bar(0.3)}
          <body pos=".3 0 0"><joint axis="0 1 0"/>{SPECK}<body><joint axis="0 0 1"/>{SPECK}
            <body><joint name="spin{arm}" axis="1 0 0"/>{bar(0.7)}<site name="{tip}" pos=".7 0 0"/>
          </body></body></body></body></body>"""
    pins = '<connect site1="tool" site2="tip1"/><connect site1="tool" site2="tip2"/>'
    driven = ["arm0", "arm1", "arm2"]
    return robot_of(bodies, f"<equality>{pins}</equality>", driven, [0, 2.3, 0, 0.2] * 3)


def spatial_four_bar(pivot, axis, arm):
    """A crank of 0.2 m about z, joined by a rod with a ball at each end to the tip of a rocker."""
    rod = words(pivot + arm - (0.2, 0, 0))
    bodies = f"""<body><joint name="crank" axis="0 0 1"/>{SPECK}
      <body pos=".2 0 0"><joint axis="1 0 0"/>{SPECK}<body><joint axis="0 1 0"/>{SPECK}
        <body><joint axis="0 0 1"/>{SPECK}<site name="tool" pos="{rod}"/>
      </body></body></body></body>
      <body pos="{words(pivot)}"><joint axis="{words(axis)}"/>{SPECK}
        <site name="eye" pos="{words(arm)}"/></body>"""
    return robot_of(bodies, '<equality><connect site1="tool" site2="eye"/></equality>', ["crank"])


def fingers(rest, driven=("a",), limits=""):
    """Three bars in a row, on joints a, b and c, which only `rest` binds."""
    bodies = f"""<body><joint name="a" axis="0 1 0" range="-1 1" ref=".1"/>{bar(0.3)}
      <body pos=".3 0 0"><joint name="b" axis="0 1 0" ref="-.2" {limits}/>{bar(0.3)}
        <body pos=".3 0 0"><joint name="c" type="slide" axis="1 0 0"/>{bar(0.3)}
          <site name="tool" pos=".3 0 0"/></body></body></body>"""
    return robot_of(bodies, rest, driven)
