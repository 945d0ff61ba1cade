"""The kernel of the water's force model: buoyancy, drag, waves and added mass on each hull.

Everything is worked out along the hull's own axes. `docs/physics.md` has the equations.
"""

from ..model.config import GRAVITY
from ..support.arrays import Array, Indices, Records
from ..support.compiled import helper, kernel
from ..support.vectors import (
    ZERO,
    Mat,
    Vec,
    add,
    compose,
    cross,
    mat,
    put,
    rotate,
    scale,
    sub,
    unrotate,
    vec,
)
from .actuators import PER_SPEED
from .axis_drag import dampers, fossen_drag
from .flow_inertia import flow_loads
from .kirchhoff import Inertia, Motion, inertial_loads
from .strips import drag, strip_loads
from .submergence import submerged_part

# Columns of the table of bodies.
_PARENT = 0
_ROOT = 1
_FIRST_DOF = 2
_DOF_COUNT = 3

# Where each part of a body's spatial acceleration starts.
_FROM_VELOCITY = 0
_FROM_LAST_STEP = 6


@helper
def _join(linear: Vec, angular: Vec) -> tuple[float, float, float, float, float, float]:
    """Return six figures: three along the axes, and three about them."""
    return linear + angular


@helper
def _at_hull(motion: Array, start: int, lever: Vec, axes: Mat) -> tuple[Vec, Vec]:
    """Return the linear and angular parts of one of MuJoCo's spatial motions, at a hull."""
    angular = vec(motion, start)
    linear = add(vec(motion, start + 3), cross(angular, lever))
    return unrotate(axes, linear), unrotate(axes, angular)


@helper
def _accelerate_bodies(
    bodies: Indices, cdof: Array, cdof_dot: Array, qvel: Array, qacc: Array, result: Array
) -> None:
    """Fill each body's spatial acceleration: six from velocities, six from the last `qacc`."""
    for body in range(1, len(bodies)):
        parent = bodies[body, _PARENT]
        first = bodies[body, _FIRST_DOF]
        count = bodies[body, _DOF_COUNT]
        for part in range(12):
            result[body, part] = result[parent, part]
        for dof in range(first, first + count):
            for part in range(6):
                result[body, _FROM_VELOCITY + part] += cdof_dot[dof, part] * qvel[dof]
                result[body, _FROM_LAST_STEP + part] += cdof[dof, part] * qacc[dof]


@helper
def _lagging_loads(hull: Records, linear: Vec, angular: Vec) -> tuple[Vec, Vec]:
    """Return the force and torque of the added masses without carriers, at these accelerations."""
    accelerations = _join(linear, angular)
    for axis in range(6):
        lagging_load = -hull.carried[axis] * accelerations[axis]
        hull.lagging[axis] = lagging_load if hull.carrier[axis] < 0 else 0.0
    return vec(hull.lagging), vec(hull.lagging, 3)


@helper
def _set_carriers(
    hull: Records,
    sea: Records,
    velocity: Vec,
    spin: Vec,
    flow: Vec,
    wet: float,
    timestep: float,
    ctrl: Array,
    bias: Array,
) -> None:
    """Set the actuators that resist each change of a hull's speed, as added mass and as drag."""
    # Water that a hull picks up on entry starts with the flow's velocity: that is slamming.
    picked_up = max(wet - hull.wet, 0.0) / wet if wet > 0.0 else 0.0
    hull.wet = wet
    slip = sub(velocity, flow)
    speeds = _join(velocity, spin)
    slips = _join(slip, spin)
    along, about = dampers(hull, slip, spin) if hull.tumbles else (ZERO, ZERO)
    dampings = _join(along, about)
    for axis in range(6):
        carrier = hull.carrier[axis]
        if carrier >= 0:
            mass_gain = hull.carried[axis] / timestep
            drag_gain = dampings[axis] * wet * sea.relative_density
            slamming_load = -mass_gain * picked_up * slips[axis]
            ctrl[carrier] = (mass_gain + drag_gain) * speeds[axis] + slamming_load
            bias[carrier, PER_SPEED] = -(mass_gain + drag_gain)


@kernel
def apply_water(
    sims: Indices,
    hulls: Records,
    seas: Records,
    bodies: Indices,
    acceleration: Array,
    timestep: float,
    time: Array,
    qvel: Array,
    qacc: Array,
    xpos: Array,
    xmat: Array,
    xipos: Array,
    subtree_com: Array,
    cvel: Array,
    cdof: Array,
    cdof_dot: Array,
    xfrc: Array,
    ctrl: Array,
    bias: Array,
) -> None:
    """Add the water's loads to `xfrc`, and set the actuators that carry added mass.

    `bodies` holds each body's parent, root, first degree of freedom and count of them.
    `acceleration` is scratch space, bodies × 12.
    """
    for sim in sims:
        sea = seas[sim]
        now = time[sim]
        _accelerate_bodies(bodies, cdof[sim], cdof_dot[sim], qvel[sim], qacc[sim], acceleration)
        for index in range(hulls.shape[1]):
            hull = hulls[sim, index]
            body = hull.body
            rotation = mat(xmat[sim, body])
            centre = add(vec(xpos[sim, body]), rotate(rotation, vec(hull.centre)))
            axes = compose(rotation, mat(hull.axes))
            lever = sub(centre, vec(subtree_com[sim, bodies[body, _ROOT]]))
            velocity, spin = _at_hull(cvel[sim, body], 0, lever, axes)

            wet, wet_centre = submerged_part(hull, sea, centre, axes, now)
            is_free = bodies[bodies[body, _ROOT], _DOF_COUNT] == 6
            flow, flow_force, flow_torque = flow_loads(
                hull, sea, centre, axes, spin, wet, wet_centre, is_free, now
            )
            if hull.is_fossen:
                force, torque = fossen_drag(hull, sea, axes, velocity, spin, flow, wet)
            else:
                force, torque = strip_loads(
                    hull, sea, centre, axes, velocity, spin, flow, wet_centre, now
                )
                spin_drag = scale(drag(vec(hull.linear_drag, 3), vec(hull.root_drag, 3), spin), wet)
                torque = sub(torque, spin_drag)
            drag_force = scale(force, sea.relative_density)
            drag_torque = scale(torque, sea.relative_density)
            buoyancy = scale(axes[2], wet * hull.volume * sea.density * GRAVITY)
            righting_moment = cross(wet_centre, buoyancy)
            force = add(drag_force, add(buoyancy, flow_force))
            torque = add(drag_torque, add(righting_moment, flow_torque))

            # The water that moves with the hull. Its share of the joints' accelerations is borne by
            # the carriers, or else lags a step.
            added_mass = scale(vec(hull.added), wet * sea.relative_density)
            added_inertia = scale(vec(hull.added, 3), wet * sea.relative_density)
            put(hull.carried, 0, added_mass)
            put(hull.carried, 3, added_inertia)
            put(hull.flow, 0, rotate(axes, flow))
            if not hull.tumbles:  # else `Tumbling` works these out, with the link's own
                rates = _at_hull(acceleration[body], _FROM_VELOCITY, lever, axes)
                inertial_force, inertial_torque = inertial_loads(
                    Inertia(added_mass, added_inertia, flow, hull.munk_scale),
                    Motion(velocity, spin, rates[0], rates[1]),
                )
                force = add(force, inertial_force)
                torque = add(torque, inertial_torque)
            last_linear, last_angular = _at_hull(acceleration[body], _FROM_LAST_STEP, lever, axes)
            lagging_force, lagging_torque = _lagging_loads(hull, last_linear, last_angular)
            _set_carriers(hull, sea, velocity, spin, flow, wet, timestep, ctrl[sim], bias[sim])
            force = rotate(axes, add(force, lagging_force))
            torque = rotate(axes, add(torque, lagging_torque))

            wrench = xfrc[sim, body]
            offset_moment = cross(sub(centre, vec(xipos[sim, body])), force)
            put(wrench, 0, add(vec(wrench), force))
            put(wrench, 3, add(vec(wrench, 3), add(torque, offset_moment)))
