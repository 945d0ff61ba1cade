"""The governor that keeps a commanded effort from pushing a joint past its top speed.

The effort is whole up to a narrow band below the top speed, fades to nothing across that band, and
is off above it. The law is taken at the speed with which a substep ends, so it has no overshoot at
any step. Each of its three pieces is linear, and MuJoCo solves it implicitly. Which piece holds is
found by trying the substep: a damper that was on all the time would act as an added inertia.

MuJoCo makes a stop or a contact firmer under a damper than without one. So while a joint sinks into
one, it can be that no piece agrees with its own result. The governor then backs off a constant
effort until the joint keeps to its top speed.
"""

import math

from ..support.arrays import Records
from ..support.compiled import helper

WHOLE, FADING, OFF = range(3)

BAND = 1e-3  # of the top speed
SEARCHING_TRIALS = 6  # of a substep, before the governor backs off
MOST_TRIALS = 30
BACKING_OFF = 0.7  # the share of the effort that is kept at each further trial
_GREATEST_CONTROL = 1e9  # MuJoCo refuses an actuator's control above 1e10


@helper
def _band(drive: Records, asked: float) -> float:
    """Return the width of the band of speeds in which the effort fades."""
    return drive.max_speed * max(BAND, abs(asked) / _GREATEST_CONTROL)


@helper
def _headroom(drive: Records, asked: float, velocity: float) -> float:
    """Return the speed that is left below the top speed, in the direction of the effort."""
    return drive.max_speed - math.copysign(1.0, asked) * velocity


@helper
def _piece_at(drive: Records, asked: float, velocity: float) -> int:
    """Return the piece of the law that holds at this velocity."""
    headroom = _headroom(drive, asked, velocity)
    if headroom >= _band(drive, asked) or asked == 0.0:
        return WHOLE
    return FADING if headroom >= 0.0 else OFF


@helper
def start_governor(drive: Records, asked: float, velocity: float) -> None:
    """Guess that the substep will end on the piece on which it begins."""
    drive.piece = _piece_at(drive, asked, velocity)
    drive.allowed = 1.0


@helper
def correct_governor(drive: Records, asked: float, arrival: float, trial: int) -> bool:
    """Take the velocity with which a trial ended, and return whether the governor has changed."""
    piece = _piece_at(drive, asked, arrival)
    if piece == drive.piece:
        return False
    if drive.piece == FADING:
        drive.piece = piece
    elif trial < SEARCHING_TRIALS:
        drive.piece = FADING  # it lies between the others, and is too narrow to be hit by chance
    elif drive.piece == WHOLE:
        drive.allowed *= BACKING_OFF
    else:
        return False
    return True


@helper
def governed_law(drive: Records, asked: float) -> tuple[float, float]:
    """Return the effort of the drive's present piece, as a and b in a − b·velocity."""
    if drive.piece == WHOLE:
        allowed_effort = drive.allowed * asked
        return allowed_effort, 0.0
    if drive.piece == OFF:
        return 0.0, 0.0
    band = _band(drive, asked)
    at_standstill = asked * drive.max_speed / band
    droop = abs(asked) / band
    return at_standstill, droop


@helper
def may_reach_top_speed(drive: Records, asked: float, velocity: float, timestep: float) -> bool:
    """Return whether the effort could bring even the bare rotor to the band in one substep."""
    clearance = _headroom(drive, asked, velocity) - _band(drive, asked)
    return asked != 0.0 and abs(asked) * timestep > clearance * drive.rotor_inertia
