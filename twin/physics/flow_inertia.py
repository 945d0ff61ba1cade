"""The load of water that accelerates, in waves or in a changing current: (ρV + A)·Du/Dt.

The flow is sampled at Gauss points through the wet part of the hull. All is along the hull's axes.
"""

from ..support.arrays import Records
from ..support.compiled import helper, kernel
from ..support.vectors import (
    NO_MATRIX,
    ZERO,
    Mat,
    Vec,
    add,
    add_matrices,
    cross,
    rotate,
    scale,
    scale_matrix,
    sub,
    times,
    unrotate,
    vec,
)
from .quadrature import MAX_POINTS, gauss_point
from .sea import current_at, depth_of, flow_and_gradient_at, is_steady
from .submergence import even_extents, wet_share

_DRY_WEIGHT = 1e-9  # so that a hull with only a corner in the water still has samples


@helper
def _sample_count(sea: Records, length: float) -> int:
    return 2 + int(min(length * sea.wavenumber, MAX_POINTS - 2))


@helper
def _grid(hull: Records, sea: Records) -> tuple[int, int, int]:
    """Return the number of samples along each of a hull's axes."""
    length, beam, height = vec(hull.size)
    along = max(_sample_count(sea, length), hull.strips)
    return (along, _sample_count(sea, beam), _sample_count(sea, height))


@kernel
def _sample(
    hull: Records, sea: Records, centre: Vec, axes: Mat, time: float, is_cut: bool, index: int
) -> tuple[Vec, float]:
    """Return a sample's place (m from the hull's centre), and the wet volume that it stands for."""
    along, across, layers = _grid(hull, sea)
    x, length, middle_x = gauss_point(along, index % along)
    y, beam, middle_y = gauss_point(across, index // along % across)
    z, height, middle_z = gauss_point(layers, index // (along * across))
    size = vec(hull.size)
    place = times((x, y, z), even_extents(hull.shape, size))
    weight = length * beam * height
    if not is_cut:
        return place, weight
    middle = add(centre, rotate(axes, times((middle_x, middle_y, middle_z), size)))
    wet = wet_share(depth_of(sea, middle, time), times((length, beam, height), size), axes)
    return place, weight * max(wet, _DRY_WEIGHT)


@helper
def _ratio(a: Vec, b: Vec) -> Vec:
    """Divide axis by axis, where each divisor is zero or more."""
    return (a[0] / max(b[0], 1e-12), a[1] / max(b[1], 1e-12), a[2] / max(b[2], 1e-12))


@kernel
def _unsteady_loads(
    hull: Records,
    sea: Records,
    centre: Vec,
    axes: Mat,
    spin: Vec,
    wet: float,
    wet_centre: Vec,
    is_free: bool,
    time: float,
) -> tuple[Vec, Vec, Vec]:
    """Do the work of `flow_loads` in water that accelerates."""
    along, across, layers = _grid(hull, sea)
    samples = along * across * layers
    is_cut = wet < 1.0
    displaced = wet * hull.volume * sea.density
    added_mass = scale(vec(hull.added), wet * sea.relative_density)
    added_inertia = scale(vec(hull.added, 3), wet * sea.relative_density)

    # The samples are moved together, so that their middle is exactly the wet centre.
    total = 0.0
    middle = ZERO
    for index in range(samples):
        place, weight = _sample(hull, sea, centre, axes, time, is_cut, index)
        total += weight
        middle = add(middle, scale(place, weight))
    middle = scale(middle, 1.0 / total)

    flow = ZERO  # in the world's axes
    gradient = NO_MATRIX  # likewise
    straining_rate = ZERO  # likewise
    water_rate = ZERO
    twist = ZERO  # the torque about the wet centre, for each kilogram of displaced water
    gyration = ZERO  # that water's moments of inertia, likewise
    morison_torque = ZERO
    for index in range(samples):
        place, weight = _sample(hull, sea, centre, axes, time, is_cut, index)
        share = weight / total
        arm = sub(place, middle)
        lever = add(wet_centre, arm)
        point = add(centre, rotate(axes, lever))
        velocity, acceleration, own_gradient = flow_and_gradient_at(sea, point, time)
        part = scale(unrotate(axes, acceleration), share)
        own_gradient = scale_matrix(own_gradient, share)
        turning = rotate(axes, cross(spin, arm))
        x2, y2, z2 = times(arm, arm)
        flow = add(flow, scale(velocity, share))
        gradient = add_matrices(gradient, own_gradient)
        straining_rate = add(straining_rate, rotate(own_gradient, sub(turning, velocity)))
        water_rate = add(water_rate, part)
        twist = add(twist, cross(arm, part))
        gyration = add(gyration, scale((y2 + z2, z2 + x2, x2 + y2), share))
        morison_torque = add(morison_torque, cross(lever, times(added_mass, part)))

    if is_free:
        # Water strains and a hull does not, so the mean flow is followed as a rigid body follows
        # it. Otherwise a small steady force is left, which carries a long hull out of its depth.
        rigid_correction = unrotate(axes, add(straining_rate, rotate(gradient, flow)))
        rate = add(water_rate, rigid_correction)
        # The hull resists with its added mass at its centre, and with its added inertia. The
        # water must push it in the same way, or it would not go with the water.
        added_torque = times(added_inertia, _ratio(twist, gyration))
    else:
        rate = water_rate
        added_torque = morison_torque

    pressure_force = scale(rate, displaced)  # of Froude and Krylov
    added_force = times(added_mass, rate)
    wet_centre_torque = cross(wet_centre, pressure_force)
    pressure_torque = scale(twist, displaced)
    force = add(pressure_force, added_force)
    torque = add(add(wet_centre_torque, pressure_torque), added_torque)
    # Velocities run half a step behind poses, so only half a step's push is due at the start.
    # The excess would stay for good in a body that nothing holds or drags.
    due = 0.5 if is_free and time == 0.0 else 1.0
    return unrotate(axes, flow), scale(force, due), scale(torque, due)


@helper
def flow_loads(
    hull: Records,
    sea: Records,
    centre: Vec,
    axes: Mat,
    spin: Vec,
    wet: float,
    wet_centre: Vec,
    is_free: bool,
    time: float,
) -> tuple[Vec, Vec, Vec]:
    """Return the mean flow (m/s) over a hull, and the force (N) and torque (N·m) of its rate.

    The torque is about the hull's centre. A hull is free if its robot has a floating base.
    """
    if is_steady(sea, time) or wet == 0.0:
        return unrotate(axes, current_at(sea, time)), ZERO, ZERO
    return _unsteady_loads(hull, sea, centre, axes, spin, wet, wet_centre, is_free, time)
