"""The records that the kernels of the line force model work on."""

import numpy as np

LINE = np.dtype(
    [
        ("segments", "i8"),
        ("winch", "i8"),  # the number of its drive; -1 for none
        ("winch_position", "i8"),  # its place in qpos
        ("winch_dof", "i8"),
        ("site", "i8", 2),  # at the start and at the end, as are all pairs here
        ("body", "i8", 2),
        ("root", "i8", 2),  # the body at the root of that body's tree
        ("carrier", "i8", 3),  # the actuators at the start, the end and the winch; -1 for none
        ("length", "f8"),  # m, unstretched, of a line without a winch
        ("diameter", "f8"),
        ("mass", "f8"),  # kg/m
        ("stiffness", "f8"),  # N: EA
        ("damping_time", "f8"),
        ("drag", "f8"),
        ("skin_drag", "f8"),
        ("seabed_friction", "f8"),  # negative to take each bed's own
        # The rest is state.
        ("laid", "i8"),
        ("piece", "f8"),  # m, the unstretched length of each piece
        ("payout", "f8", 3),  # the direction in which the line leaves its winch
        ("end_stiffness", "f8", (2, 9)),  # N/m with which the whole line meets each end
        ("coupling", "f8", 9),  # N/m: how the force on the end follows a move of the start
        ("force", "f8", (2, 3)),  # N on each site
        ("peak", "f8", 2),  # N, the greatest size of those in this control period
    ]
)
AT_WINCH = 2  # among a line's carriers

# Node 0 is at the line's start. Each node also holds the piece that follows it.
NODE = np.dtype(
    [
        ("position", "f8", 3),
        ("velocity", "f8", 3),
        ("trial", "f8", 3),  # where it may be at the end of the step
        ("strain", "f8"),
        ("load", "f8", 3),  # N, if it coasts
        ("resistance", "f8", 9),  # N/m, to a move away from where it would coast to
        ("bearing", "f8"),  # N from the seabed
        # The piece, at the trial positions.
        ("direction", "f8", 3),
        ("length", "f8"),
        ("tension", "f8"),
        ("axial", "f8"),  # N/m: the slope of that tension
        ("foreseen", "f8"),  # N: the tension that the last linear solution gave
        # The node's row in Newton's method.
        ("imbalance", "f8", 3),
        ("pivot", "f8", 9),
        ("stiffness", "f8", 9),
        ("coupling", "f8", 9),  # to the start
    ]
)

# A plane that lines rest on: the points p where normal·p = offset.
BED = np.dtype([("normal", "f8", 3), ("offset", "f8"), ("friction", "f8")])
