"""Warning of what a model states about its surroundings, joints and contacts, and a twin lacks."""

from collections.abc import Iterable

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import Array, Mask
from .deformables import warn_of_deformables
from .parts import collides, geom_type
from .reading import Reading, is_disabled, name_of, quoted, some_of

# What the twin does where a <flag> is set to "disable".
_DISABLED = {
    "constraint": "loops are open and joints have no dry friction, but limits and contacts act",
    "equality": "every <equality> is left out, so loops are open",
    "frictionloss": "every frictionloss is left out",
    "spring": "every stiffness is left out",
    "damper": "every damping is left out",
    "limit": "the twin keeps within each range all the same",
    "contact": "the twin has contacts all the same",
    "gravity": "the twin has gravity all the same",
    "actuation": "the twin has its drives all the same",
    "filterparent": "a link of the twin never collides with its parent",
}
_MASKS = ("contype", "conaffinity")
# The attributes that say how a geom behaves in contact, and MuJoCo's defaults for them.
_CONTACT_DEFAULTS: dict[str, ArrayLike] = {
    "friction": (1.0, 0.005, 0.0001),
    "condim": 3,
    "margin": 0.0,
    "gap": 0.0,
    "solref": (0.02, 1.0),
    "solimp": (0.9, 0.95, 0.001, 0.5, 2.0),
    "priority": 0,
    "adhesion": 0.0,
    "surfacevel": 0.0,
}


def warn_of_losses(reading: Reading) -> None:
    """Warn of all that the other steps do not look at."""
    model = reading.model
    geoms = [geom for geom in range(model.ngeom) if model.geom_bodyid[geom] in reading.links]
    geoms = [geom for geom in geoms if model.geom_bodyid[geom]]
    _warn_of_options(reading, geoms)
    _warn_of_joints(reading)
    _warn_of_bodies(reading)
    _warn_of_contacts(reading, geoms)
    warn_of_deformables(reading)


def _geom_names(model: mujoco.MjModel, geoms: Iterable[int]) -> str:
    """List geoms by their own names, or else by their bodies'."""
    return some_of(
        model.geom(geom).name or name_of(model, "body", model.geom_bodyid[geom]) for geom in geoms
    )


def _examples(attribute: str, values: Array) -> str:
    """Quote the first of some elements' values, and say if the others differ."""
    return quoted(attribute, values[0]) + ("" if (values == values[0]).all() else " and the like")


def _warn_of_options(reading: Reading, geoms: list[int]) -> None:
    model = reading.model
    for flag, outcome in _DISABLED.items():
        if is_disabled(model, flag):
            reading.warn(f'<flag> has {flag}="disable": {outcome}')
    if model.opt.enableflags & int(mujoco.mjtEnableBit.mjENBL_OVERRIDE):
        reading.warn('<flag> has override="enable": the twin\'s contacts do not follow it')
    if not (model.opt.density or model.opt.viscosity):
        return  # With no fluid, neither wind nor a geom's coefficients have any effect.
    fluid = {key: getattr(model.opt, key) for key in ("density", "viscosity", "wind")}
    stated = ", ".join(quoted(key, value) for key, value in fluid.items() if np.any(value))
    reading.warn(
        f"The fluid of <option>, {stated}, is left out: the twin's water is set by [water] in "
        "robot.toml, and its drag by [[hulls]]"
    )
    if shaped := [geom for geom in geoms if model.geom_fluid[geom, 0]]:
        coefficients = _examples("fluidcoef", model.geom_fluid[shaped, 1:6])
        reading.warn(
            f'The fluidshape="ellipsoid" and {coefficients} of the geoms of '
            f"{_geom_names(model, shaped)} are replaced by estimates in [[hulls]]"
        )


def _warn_of_joints(reading: Reading) -> None:
    model = reading.model
    joints = np.array(list(reading.axes), dtype=int)
    dofs = model.jnt_dofadr[joints]
    is_limited = model.jnt_limited[joints].astype(bool)

    def warn(attribute: str, values: Array, is_lost: Mask, outcome: str) -> None:
        if is_lost.any():
            names = some_of(name_of(model, "joint", joint) for joint in joints[is_lost])
            reading.warn(f"{_examples(attribute, values[is_lost])} on the joint {names}: {outcome}")

    for attribute, linear, higher in (
        ("stiffness", model.jnt_stiffness[joints], model.jnt_stiffnesspoly[joints]),
        ("damping", model.dof_damping[dofs], model.dof_dampingpoly[dofs]),
    ):
        values = np.column_stack([linear, higher])
        warn(attribute, values, higher.any(axis=1), "only the first, linear term is kept")
    yields = model.jnt_springyield[joints]
    warn("springyield", yields, yields != 0, "the twin's spring never yields")
    margins = model.jnt_margin[joints]
    warn("margin", margins, is_limited & (margins != 0), "the twin stops at the range itself")
    for attribute, values in (("solref", model.jnt_solref), ("solimp", model.jnt_solimp)):
        is_own = ~np.isclose(values[joints], _CONTACT_DEFAULTS[attribute]).all(axis=1)
        warn(f"{attribute}limit", values[joints], is_limited & is_own, "the twin has its own stops")


def _warn_of_bodies(reading: Reading) -> None:
    model = reading.model
    for body, link in reading.links.items():
        if model.body_mocapid[body] >= 0:
            reading.warn(f'Body {link!r} has mocap="true", and is fixed where it starts')
    for joint in np.flatnonzero(model.jnt_type == mujoco.mjtJoint.mjJNT_FREE):
        dof = model.jnt_dofadr[joint]
        figures = {
            "stiffness": model.jnt_stiffness[joint],
            "damping": model.dof_damping[dof],
            "armature": model.dof_armature[dof],
            "frictionloss": model.dof_frictionloss[dof],
        }
        stated = ", ".join(quoted(key, value) for key, value in figures.items() if value)
        if stated and (link := reading.links.get(model.jnt_bodyid[joint], "")):
            reading.warn(f"The free joint of {link!r} loses its {stated}")


def _warn_of_contacts(reading: Reading, geoms: list[int]) -> None:
    model = reading.model
    for kind in ("plane", "hfield"):
        if endless := [geom for geom in geoms if geom_type(model, geom) == kind]:
            reading.warn(f'Geoms of type="{kind}" are left out: {_geom_names(model, endless)}')
    solid = np.array([geom for geom in geoms if collides(model, geom)], dtype=int)
    stated = []
    owners: list[int] = []
    for attribute, default in _CONTACT_DEFAULTS.items():
        values = getattr(model, f"geom_{attribute}")[solid]
        is_own = np.array([not np.allclose(value, default) for value in values], np.bool_)
        if is_own.any():
            stated.append(_examples(attribute, values[is_own]))
            owners += solid[is_own].tolist()
    if stated:
        reading.warn(
            f"The twin has its own contact figures, in place of {', '.join(stated)} on the geoms "
            f"of {_geom_names(model, owners)}"
        )
    _warn_of_masks(reading, solid)
    pairs = [
        model.pair(pair).name or _geom_names(model, ends).replace("'", "").replace(",", " with")
        for pair, ends in enumerate(zip(model.pair_geom1, model.pair_geom2, strict=True))
        if set(ends).intersection(geoms)
    ]
    if pairs:
        reading.warn(
            f"The friction, margin and other figures of each contact <pair> are left out, and its "
            f"geoms collide like any others: {some_of(pairs)}"
        )


def _warn_of_masks(reading: Reading, solid: Array) -> None:
    """Warn if masks let links pass through each other. The twin checks them all the same."""
    model = reading.model
    meets = (model.geom_contype[solid, None] & model.geom_conaffinity[solid]) != 0
    bodies = model.body_weldid[model.geom_bodyid[solid]]
    passes = ~(meets | meets.T) & (bodies[:, None] != bodies)
    if (masked := solid[passes.any(axis=1)]).size:
        masks = [_examples(key, getattr(model, f"geom_{key}")[masked]) for key in _MASKS]
        reading.warn(
            f"{', '.join(masks)} let the geoms of {_geom_names(model, masked)} pass through other "
            "links. In the twin they collide, unless an <exclude> names their bodies"
        )
