"""The water's force model: each simulation's sea, and its hulls."""

import math

import numpy as np
from mujoco.batch import Batch

from ..kinematics.chain import rotation_of
from ..model.config import SEAWATER_DENSITY, Hull
from ..support.arrays import Array, Indices, Records
from .added_mass import add_carriers, may_lag
from .force_model import ForceModel, Setup
from .payload import PAYLOAD, sphere_radius
from .submergence import SHAPES
from .tumbling import tumbling_links
from .water_forces import apply_water

PAYLOAD_DRAG_COEFFICIENT = 0.47  # a sphere below the drag crisis

HULL = np.dtype(
    [
        ("body", "i8"),
        ("shape", "i8"),
        ("strips", "i8"),
        ("is_fossen", "?"),  # whether its drag follows Fossen's law, and not that of the strips
        ("tumbles", "?"),  # whether its link is free to tumble; its drag is then implicit
        ("volume", "f8"),
        ("centre", "f8", 3),
        ("axes", "f8", 9),
        ("size", "f8", 3),
        # Three along the axes, then three about them.
        ("linear_drag", "f8", 6),
        ("root_drag", "f8", 6),  # square roots of the quadratic coefficients
        ("added", "f8", 6),
        ("munk_scale", "f8"),
        ("carrier", "i8", 6),  # the actuator that carries each added mass, or -1 if it lags
        ("lagging", "f8", 6),  # scratch space for the inertial load that lags a substep
        ("wet", "f8"),  # the submerged share at the last substep
        ("carried", "f8", 6),  # the added masses of that share, in this water
        ("flow", "f8", 3),  # the water's velocity then, in the world's axes
    ],
    align=True,
)


class Hydrodynamics(ForceModel):
    """The water's loads on every simulation.

    Attributes:
        hulls: a table of simulations × hulls. The payload is the last hull.
        links: the link that each hull is attached to.
    """

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        robot = setup.robot
        model = robot.model
        water = setup.water
        assert water is not None
        # The water cannot move what is welded to the world.
        hulls = [hull for hull in robot.config.hulls if model.body(hull.link).weldid[0] != 0]
        self.links = [hull.link for hull in hulls] + [PAYLOAD]
        empty = Hull(link=PAYLOAD, volume=0.0, size=(0.0, 0.0, 0.0), shape="ellipsoid", strips=1)
        table = np.array([_record(hull) for hull in (*hulls, empty)], HULL)
        table["body"][:-1] = [model.body(hull.link).id for hull in hulls]

        implicit = table["added"] > 0
        self._always_under = water.surface is None
        implicit[-1, :3] = not self._always_under
        if hulls and self._always_under:
            implicit[:-1] &= ~may_lag(robot, table[:-1], water.density / SEAWATER_DENSITY)
        table["body"][-1] = model.site("tool").bodyid[0]  # until the payload has its own
        table["tumbles"] = tumbling_links(robot)[table["body"]]
        has_drag = table["linear_drag"] + table["root_drag"] > 0
        implicit |= table["tumbles"][:, None] & has_drag
        # A vehicle's own hulls get all six carriers, so that a fit may raise any figure from zero.
        is_vehicle = model.body_dofnum[model.body_weldid[table["body"][:-1]]] == 6
        only_floats = ~implicit[:-1].any(axis=1)
        implicit[:-1] |= (is_vehicle & ~only_floats)[:, None]
        for link, hull, axes in zip(self.links, table, implicit, strict=True):
            add_carriers(setup.spec, link, hull, axes)
        self.hulls = np.tile(table, (setup.size, 1))
        self.seas = setup.seas

    def attach(self, batch: Batch) -> None:
        model = batch.model
        self.hulls["body"] = [model.body(link).id for link in self.links]
        tree = (model.body_parentid, model.body_rootid, model.body_dofadr, model.body_dofnum)
        self.bound = (
            self.hulls,
            self.seas,
            np.column_stack(tree).astype(np.int64),
            np.zeros((model.nbody, 12)),
            model.opt.timestep,
            batch.time,
            batch.qvel,
            batch.qacc_warmstart,
            batch.xpos,
            batch.xmat,
            batch.xipos,
            batch.subtree_com,
            batch.cvel,
            batch.cdof,
            batch.cdof_dot,
            batch.xfrc_applied,
            batch.ctrl,
            batch.expand("actuator_biasprm"),
        )

    def set_payload(self, sims: Indices, volume: Array) -> Array:
        """Make the payload a sphere of `volume` (m³). Return the mass (kg) to add to its body."""
        radius = sphere_radius(volume)[:, None]
        drag = 0.5 * SEAWATER_DENSITY * PAYLOAD_DRAG_COEFFICIENT * math.pi * radius**2
        diameter = 2 * radius
        added_volume = 0.5 * volume
        self.hulls["size"][sims, -1] = diameter
        self.hulls["root_drag"][sims, -1, :3] = np.sqrt(drag)
        if self._always_under:
            # Its added mass is then the same every way, and simply water that the body carries.
            self.hulls["volume"][sims, -1] = volume + added_volume
            return added_volume * self.seas["density"][sims]
        self.hulls["volume"][sims, -1] = volume
        self.hulls["added"][sims, -1, :3] = SEAWATER_DENSITY * added_volume[:, None]
        return np.zeros_like(volume)

    def reset(self, sims: Indices) -> None:
        self.hulls["wet"][sims] = 1.0  # a hull that starts in the water has not slammed into it

    def apply(self, sims: Indices) -> None:
        apply_water(sims, *self.bound)


def _record(hull: Hull) -> Records:
    record = np.zeros((), HULL)
    record["shape"] = SHAPES.index(hull.shape)
    record["strips"] = hull.strips
    record["is_fossen"] = hull.drag_law == "fossen"
    record["volume"] = hull.volume
    record["centre"] = hull.centre
    record["size"] = hull.size
    record["axes"] = rotation_of(np.array(hull.quat))
    # Each sum joins two tuples: three figures along the axes, and three about them.
    record["linear_drag"] = hull.linear_drag + hull.linear_spin_drag
    record["root_drag"] = np.sqrt(hull.quadratic_drag + hull.quadratic_spin_drag)
    record["added"] = hull.added_mass + hull.added_inertia
    record["munk_scale"] = hull.munk_scale
    record["carrier"] = -1
    return record
