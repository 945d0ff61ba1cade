"""Small vehicles for tests, made from the tables of robot.toml."""

import mujoco

from fieldrig.twin import Robot
from fieldrig.twin.model.config import RobotConfig

LINEAR = {"name": "curve", "law": "linear", "ahead": 20.0}
MEASURED = {
    "name": "curve",
    "commands": [-1.0, -0.5, 0.5, 1.0],
    "voltages": [12.0, 16.0],
    "forces": [[-20.0, -6.0, 8.0, 26.0], [-40.0, -14.0, 18.0, 52.0]],
    "dead_bands": [[-0.1, 0.1], [-0.05, 0.05]],
}
# Ten kilograms that weigh nothing.
XML = """<mujoco><worldbody>{world}<body name="hull" gravcomp="1">{joint}<site name="tool"/>
<inertial pos="{centre}" mass="10" diaginertia="0.3 0.4 0.5"/></body></worldbody></mujoco>"""


def thruster(name="main", **figures):
    return {"name": name, "link": "hull", "direction": [1.0, 0.0, 0.0], "curve": "curve"} | figures


def tables(thrusters=None, curve=LINEAR, **more):
    """Return the contents of robot.toml."""
    thrusters = [thruster()] if thrusters is None else thrusters
    stated = {"format": 1, "name": "pod", "thrusters": thrusters, "thrust_curves": [curve]}
    return stated | {"vehicle": {"voltage": 16.0}} | more


def xml(joint="<freejoint/>", centre="0 0 0", world=""):
    return XML.format(joint=joint, centre=centre, world=world)


def vehicle(thrusters=None, curve=LINEAR, model=None, **more):
    config = RobotConfig.model_validate(tables(thrusters, curve, **more))
    return Robot(mujoco.MjSpec.from_string(model or xml()), config)
