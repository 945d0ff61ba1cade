"""A step of all the lines of a simulation, solved together with the bodies that they pull.

MuJoCo's velocities belong to the middle of the step that they made. So a line's ends are kept
where its sites were half a step ago, and go to where the sites will be in half a step. The work
of a line's mean force over that way is then just the energy that MuJoCo's step gives the body.
"""

from ..support.arrays import Array, Indices, Mask, Records
from ..support.compiled import helper, kernel
from ..support.vectors import (
    ZERO,
    Vec,
    add,
    cross,
    dot,
    mat,
    norm,
    put,
    rotate,
    scale,
    sub,
    unrotate,
    vec,
)
from .actuators import PER_SPEED
from .foresight import add_actuator, add_wrenches, fill_inertia, point_motion, solve_in_place
from .line_laying import lay
from .line_loads import STEADY, load_nodes
from .line_solver import MAX_ITERATIONS, condense, move_nodes, solve_held, weigh
from .line_tables import AT_WINCH

# The rows of the workspace that have a figure for each dof.
_FORCE = 0  # all but the lines'
_CHANGE = 1  # of the velocity, over the step
_CORRECTION = 2  # to that change
WORK_ROWS = 3


@helper
def _end_velocity(jacobian: Array, qvel: Array) -> Vec:
    velocity = ZERO
    for dof in range(len(qvel)):
        velocity = add(velocity, scale(vec(jacobian[dof]), qvel[dof]))
    return velocity


@helper
def _start_moves(line: Records) -> bool:
    return line.carrier[0] >= 0 or line.winch >= 0


@helper
def _winch_pull(line: Records, nodes: Records) -> float:
    """Return the force (N) with which a line draws itself off its winch."""
    winch_pull = norm(vec(line.force[0]))
    return winch_pull if nodes[0].tension > 0.0 else 0.0


@helper
def _note_end_forces(line: Records, nodes: Records) -> None:
    put(line.force[0], 0, vec(nodes[0].imbalance))
    put(line.force[1], 0, vec(nodes[line.segments].imbalance))


@kernel
def _finish_step(line: Records, nodes: Records, beds: Records, step: float) -> None:
    """End the last step, now that the ends' trial positions are where the sites really went."""
    solve_held(line, nodes, beds, step)
    for index in range(line.segments + 1):
        node = nodes[index]
        put(node.velocity, 0, scale(sub(vec(node.trial), vec(node.position)), 1.0 / step))
        put(node.position, 0, vec(node.trial))
        node.strain = node.length / line.piece - 1.0


@kernel
def _add_line(
    line: Records, nodes: Records, jacobians: Array, matrix: Array, impulse: Array, step: float
) -> None:
    """Add a condensed line's impulse and stiffness to the bodies' system."""
    start = nodes[0]
    end = nodes[line.segments]
    coupling = mat(line.coupling)
    for row in range(len(impulse)):
        at_start = vec(jacobians[0, row])
        at_end = vec(jacobians[1, row])
        if at_start == ZERO and at_end == ZERO:
            continue
        pull = dot(at_start, vec(start.imbalance)) + dot(at_end, vec(end.imbalance))
        impulse[row] += step * pull
        on_start = sub(rotate(mat(line.end_stiffness[0]), at_start), unrotate(coupling, at_end))
        on_end = sub(rotate(mat(line.end_stiffness[1]), at_end), rotate(coupling, at_start))
        for column in range(row + 1):
            stiffness = dot(on_start, vec(jacobians[0, column]))
            stiffness += dot(on_end, vec(jacobians[1, column]))
            matrix[row, column] += 0.5 * step**2 * stiffness


@kernel
def _solve_together(
    lines: Records,
    all_nodes: Records,
    beds: Records,
    jacobians: Array,
    inertia: Array,
    matrix: Array,
    work: Array,
    step: float,
) -> None:
    """Find the lines' forces over a step, and the change of velocity that goes with them."""
    change = work[_CHANGE]
    correction = work[_CORRECTION]
    for dof in range(len(change)):
        change[dof] = 0.0
    for iteration in range(MAX_ITERATIONS + 1):
        is_balanced = iteration > 0
        for index in range(len(lines)):
            is_balanced &= weigh(lines[index], all_nodes[index], beds, step)
            _note_end_forces(lines[index], all_nodes[index])
        if is_balanced or iteration == MAX_ITERATIONS:
            return
        for row in range(len(change)):
            correction[row] = step * work[_FORCE, row]
            for column in range(len(change)):
                matrix[row, column] = inertia[max(row, column), min(row, column)]
                correction[row] -= matrix[row, column] * change[column]
        for index in range(len(lines)):
            line = lines[index]
            nodes = all_nodes[index]
            condense(line, nodes, _start_moves(line))
            _add_line(line, nodes, jacobians[index], matrix, correction, step)
            if line.winch >= 0:  # The winch bears all the force, not only its part along the line.
                rest = _winch_pull(line, nodes) - dot(vec(line.payout), vec(line.force[0]))
                correction[line.winch_dof] += step * rest
        solve_in_place(matrix, correction)
        for dof in range(len(change)):
            change[dof] += correction[dof]
        for index in range(len(lines)):
            line = lines[index]
            start_move = scale(_end_velocity(jacobians[index, 0], correction), 0.5 * step)
            end_move = scale(_end_velocity(jacobians[index, 1], correction), 0.5 * step)
            paid = 0.5 * step * correction[line.winch_dof] if line.winch >= 0 else 0.0
            move_nodes(line, all_nodes[index], start_move, end_move, paid)


@helper
def _stiffest_way(stiffness: Array, along: Vec) -> tuple[Vec, float]:
    """Return the direction and the size (N/m) of an end's stiffness to a move along its piece."""
    force = rotate(mat(stiffness), along)
    size = max(norm(force), 1e-300)
    return scale(force, 1.0 / size), size**2 / max(dot(force, along), 1e-300)


@kernel
def _hand_over_stiffness(
    line: Records,
    nodes: Records,
    jacobians: Array,
    qvel: Array,
    change: Array,
    site_xmat: Array,
    ctrl: Array,
    bias: Array,
    gear: Array,
    step: float,
) -> None:
    """Set a line's actuators to resist any departure from the foreseen velocities."""
    for side in range(2):
        carrier = line.carrier[side]
        if carrier < 0:
            continue
        along = vec(nodes[side * (line.segments - 1)].direction)
        way, stiffness = _stiffest_way(line.end_stiffness[side], along)
        velocity = add(_end_velocity(jacobians[side], qvel), _end_velocity(jacobians[side], change))
        if side == 0 and line.winch >= 0:
            rate = qvel[line.winch_dof] + change[line.winch_dof]
            velocity = sub(velocity, scale(vec(line.payout), rate))
        put(gear[carrier], 0, unrotate(mat(site_xmat[line.site[side]]), way))
        ctrl[carrier] = 0.5 * step * stiffness * dot(way, velocity)
        bias[carrier, PER_SPEED] = -0.5 * step * stiffness
    if line.winch >= 0:
        carrier = line.carrier[AT_WINCH]
        stiffness = dot(vec(line.payout), rotate(mat(line.end_stiffness[0]), vec(line.payout)))
        ctrl[carrier] = 0.5 * step * stiffness * (qvel[line.winch_dof] + change[line.winch_dof])
        bias[carrier, PER_SPEED] = -0.5 * step * stiffness


@kernel
def apply_lines(
    sims: Indices,
    at_rest: bool,
    all_lines: Records,
    all_nodes: Records,
    beds: Records,
    cables: Records,
    seas: Records,
    step: float,
    moved_by: Mask,
    chains: Indices,
    places: Indices,
    first_carrier: int,
    jacobians: Array,
    matrices: Array,
    work: Array,
    time: Array,
    qpos: Array,
    qvel: Array,
    site_xpos: Array,
    site_xmat: Array,
    xipos: Array,
    subtree_com: Array,
    cdof: Array,
    mass: Array,
    damping: Array,
    qfrc_bias: Array,
    qfrc_passive: Array,
    qfrc_constraint: Array,
    moment: Array,
    moment_start: Indices,
    moment_count: Indices,
    moment_dofs: Indices,
    actuator_length: Array,
    xfrc: Array,
    qfrc: Array,
    ctrl: Array,
    bias: Array,
    gear: Array,
) -> None:
    """Finish each line's last step with where its ends went, then apply its force in the next.

    A contact may keep the step from going as foreseen. So each end that can move also gives MuJoCo
    the line's stiffness there, on an actuator. With `at_rest`, the lines are laid between their
    sites as they stand, and only their steady forces are applied.
    """
    half = 0.0 if at_rest else 0.5 * step
    inertia = matrices[0]
    force = work[_FORCE]
    for sim in sims:
        lines = all_lines[sim]
        for index in range(len(lines)):
            line = lines[index]
            nodes = all_nodes[sim, index]
            last = line.segments
            sites = (vec(site_xpos[sim, line.site[0]]), vec(site_xpos[sim, line.site[1]]))
            for side in range(2):
                lever = sub(sites[side], vec(subtree_com[sim, line.root[side]]))
                for dof in range(len(force)):
                    moves = moved_by[line.body[side], dof]
                    motion = point_motion(cdof[sim, dof], lever) if moves else ZERO
                    put(jacobians[index, side, dof], 0, motion)
            velocities = (
                _end_velocity(jacobians[index, 0], qvel[sim]),
                _end_velocity(jacobians[index, 1], qvel[sim]),
            )
            length = qpos[sim, line.winch_position] if line.winch >= 0 else line.length
            rate = qvel[sim, line.winch_dof] if line.winch >= 0 else 0.0

            line.piece = max(length - half * rate, 1e-3) / last
            for side in range(2):
                put(nodes[side * last].trial, 0, sub(sites[side], scale(velocities[side], half)))
            if line.laid and not at_rest:
                _finish_step(line, nodes, beds, step)
            else:
                lay(line, nodes, seas[sim], beds, cables[0], time[sim])
                line.laid = not at_rest
                for side in range(2):
                    put(nodes[side * last].velocity, 0, velocities[side])
            if at_rest:
                load_nodes(line, nodes, seas[sim], beds, time[sim], STEADY)
                weigh(line, nodes, beds, STEADY)
                _note_end_forces(line, nodes)
                for carrier in line.carrier:
                    if carrier >= 0:
                        ctrl[sim, carrier] = bias[sim, carrier, PER_SPEED] = 0.0
                continue

            line.piece = max(length + half * rate, 1e-3) / last
            load_nodes(line, nodes, seas[sim], beds, time[sim], step)
            for node in nodes[1:last]:
                put(node.trial, 0, add(vec(node.position), scale(vec(node.velocity), step)))
            for side in range(2):
                put(nodes[side * last].trial, 0, add(sites[side], scale(velocities[side], half)))
            if line.winch >= 0:
                put(line.payout, 0, vec(nodes[0].direction))
                column = jacobians[index, 0, line.winch_dof]
                put(column, 0, add(vec(column), vec(line.payout)))

        if not at_rest:
            fill_inertia(inertia, mass[sim], places, damping[sim], step)
            for dof in range(len(force)):
                force[dof] = qfrc[sim, dof] + qfrc_passive[sim, dof] - qfrc_bias[sim, dof]
                force[dof] += qfrc_constraint[sim, dof]  # that of the last step
            add_wrenches(force, xfrc[sim], xipos[sim], subtree_com[sim], cdof[sim], chains)
            for actuator in range(first_carrier):
                first = moment_start[sim, actuator]
                entries = slice(first, first + moment_count[sim, actuator])
                add_actuator(
                    inertia,
                    force,
                    moment[sim][entries],
                    moment_dofs[sim][entries],
                    ctrl[sim, actuator],
                    bias[sim, actuator],
                    actuator_length[sim, actuator],
                    qvel[sim],
                    step,
                )
            _solve_together(
                lines, all_nodes[sim], beds, jacobians, inertia, matrices[1], work, step
            )
            for index in range(len(lines)):
                _hand_over_stiffness(
                    lines[index],
                    all_nodes[sim, index],
                    jacobians[index],
                    qvel[sim],
                    work[_CHANGE],
                    site_xmat[sim],
                    ctrl[sim],
                    bias[sim],
                    gear[sim],
                    step,
                )

        for index in range(len(lines)):
            line = lines[index]
            if line.winch >= 0:
                qfrc[sim, line.winch_dof] += _winch_pull(line, all_nodes[sim, index])
            for side in range(2):
                end_force = vec(line.force[side])
                line.peak[side] = max(norm(end_force), 0.0 if at_rest else line.peak[side])
                lever = sub(vec(site_xpos[sim, line.site[side]]), vec(xipos[sim, line.body[side]]))
                end_torque = cross(lever, end_force)
                if line.carrier[side] >= 0:
                    wrench = xfrc[sim, line.body[side]]
                    put(wrench, 0, add(vec(wrench), end_force))
                    put(wrench, 3, add(vec(wrench, 3), end_torque))
