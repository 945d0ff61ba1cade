"""Judge the MAVLink reader and the mixer by a real vehicle's telemetry log.

The reader must give what pymavlink gives, for every kind of message that it knows. The mixer must
turn the channels that the vehicle reported into the motor pulses that it reported with them.

    python benchmarks/ardusub_log.py LOG.tlog [--robot bluerov2]
"""

import argparse
import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink import mavutil

from fieldrig.bridge.mavlink import ardusub, messages
from fieldrig.bridge.mavlink.channels import NEUTRAL, motor_pulses, pulses_in, thrust_of
from fieldrig.bridge.mavlink.layout import Message
from fieldrig.bridge.mavlink.tlog import Entry, read_entries
from fieldrig.twin import InputError, Robot, load_robot

SAME_MOMENT = 1  # ms between two reports of one pass of the autopilot's loop


def judges_messages(path: Path) -> Iterator[Any]:
    """Yield what pymavlink reads, of the kinds that Fieldrig knows."""
    with closing(mavutil.mavlink_connection(str(path.resolve()), dialect="ardupilotmega")) as log:
        while message := log.recv_msg():
            if message.get_msgId() in messages.LAYOUTS:
                yield message


def agrees(entry: Entry | None, theirs: Any) -> bool:
    if entry is None or theirs is None:
        return False
    time, ours = entry
    their_heading = (theirs.get_type(), theirs.get_srcSystem(), theirs.get_srcComponent())
    their_time = theirs._timestamp  # pymavlink has no other name for it
    return (
        (ours.layout.name, ours.system, ours.component) == their_heading
        and math.isclose(time, their_time, rel_tol=0, abs_tol=1e-6)
        and all(is_same(value, getattr(theirs, name)) for name, value in ours.values.items())
    )


def is_same(ours: Any, theirs: Any) -> bool:
    if isinstance(ours, str):
        return bool(ours == theirs)
    return np.array_equal(ours, theirs, equal_nan=True)


def piloted_moments(reports: Sequence[Message]) -> Iterator[tuple[Message, Message]]:
    """Yield the motors' report and the channels' report, whenever it was armed in manual mode.

    Between two heartbeats that differ, it is known to have been armed only if a motor ran.
    """
    was_piloted = False
    outputs = None
    moments: list[tuple[Message, Message]] = []
    for report in reports:
        if report.layout is messages.SERVO_OUTPUT_RAW:
            outputs = report
        elif report.layout is messages.RC_CHANNELS and outputs:
            apart = (report.time_boot_ms - outputs.time_usec // 1000) % (2**32 / 1000)
            moments += [(outputs, report)] if apart <= SAME_MOMENT else []
        elif report.layout is messages.HEARTBEAT:
            is_armed = bool(report.base_mode & ardusub.ARMED)
            is_manual = report.custom_mode == ardusub.FlightMode.MANUAL
            if is_armed and is_manual and was_piloted:
                yield from moments
            elif is_manual and was_piloted:
                yield from (each for each in moments if has_a_motor_running(each[0]))
            was_piloted = is_armed and is_manual
            moments = []


def has_a_motor_running(outputs: Message) -> bool:
    return any(pulse != NEUTRAL for pulse in pulses_in(outputs, "servo"))


def judge_mixer(entries: Sequence[Entry], robot: Robot) -> list[bool]:
    """Return, for each piloted moment, whether every motor's pulse is exactly the mixer's."""
    reports = [message for _, message in entries if message.component == ardusub.AUTOPILOT]
    parameters = {m.param_id: m.param_value for m in reports if m.layout is messages.PARAM_VALUE}
    count = len(robot.mixer.names)
    names = [f"MOT_{motor}_DIRECTION" for motor in range(1, count + 1)]
    if not parameters.keys() >= set(names):
        raise InputError("The log does not hold the vehicle's parameters, so its wiring is unknown")
    directions = np.array([parameters[name] for name in names])
    verdicts = []
    for outputs, channels in piloted_moments(reports):
        ours = motor_pulses(robot.mixer.outputs(thrust_of(pulses_in(channels))), directions)
        real = pulses_in(outputs, "servo", count)
        verdicts.append(ours == real)
        if ours != real:
            print(f"At {channels.time_boot_ms} ms the vehicle gave {real}, and the mixer {ours}")
    return verdicts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path)
    parser.add_argument("--robot", default="bluerov2")
    arguments = parser.parse_args()
    try:
        entries = read_entries(arguments.log)
        mixed = judge_mixer(entries, load_robot(arguments.robot))
    except InputError as error:
        parser.error(str(error))
    read = [agrees(*pair) for pair in zip_longest(entries, judges_messages(arguments.log))]
    kinds = len({message.layout for _, message in entries})
    print(f"Reader: {sum(read)} of {len(read)} messages, of {kinds} kinds, agree with pymavlink")
    print(f"Mixer: {sum(mixed)} of {len(mixed)} armed reports have every motor's pulse exactly")
    return 0 if mixed and all(mixed) and all(read) else 1


if __name__ == "__main__":
    sys.exit(main())
