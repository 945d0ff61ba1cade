"""How the time and memory of `convert` and `compare` grow when a log is ten times as long.

Each command runs in a process of its own, once on a short log to load its code, and then on the
log that is measured. The figures therefore leave out the start of Python, which would hide growth.
"""

import contextlib
import gzip
import io
import math
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fieldrig.app.cli import main
from fieldrig.bridge.canbus.codec import Codec
from fieldrig.bridge.canbus.signals import Scripted, SignalMap
from fieldrig.bridge.catalogue import wired
from fieldrig.twin import Robot, load_robot

ROBOT = "amv4200h"
PERIOD = 0.02  # s
MOST_GROWTH = 12
MOST_MEMORY = 1000  # MB


def pose(robot: Robot, row: int) -> np.ndarray:
    return robot.home + 0.02 * math.sin(row / 100)


def write_table(robot: Robot, folder: Path, rows: int) -> Path:
    file = folder / "log.csv"
    names = [name + suffix for suffix in ("", "_target") for name in robot.joint_names]
    with file.open("w") as text:
        print("time", *names, sep=",", file=text)
        for row in range(rows):
            cells = ",".join(f"{value:.5f}" for value in pose(robot, row).tolist())
            text.write(f"{row * PERIOD:.2f},{cells},{cells}\n")
    return file


def write_candump(robot: Robot, folder: Path, rows: int) -> Path:
    file = folder / "bus.log.gz"
    signals = SignalMap(wired(robot))
    codec = Codec(signals)
    frames = [codec.encode(Scripted(frame, {}), {}) for frame in signals.state_frames]
    texts = [f"can0 {frame.arbitration_id:03X}#{frame.data.hex()}" for frame in frames]
    with gzip.open(file, "wt", compresslevel=1) as log:
        for row in range(rows):
            log.writelines(f"({1.7e9 + row * PERIOD:.6f}) {text}\n" for text in texts)
    return file


def write_bag(robot: Robot, folder: Path, rows: int) -> Path:
    from rosbags.rosbag2 import StoragePlugin, Writer
    from rosbags.typesys import Stores, get_typestore

    store = get_typestore(Stores.LATEST)
    kind = "sensor_msgs/msg/JointState"
    types = store.types
    nothing = np.zeros(0)
    with Writer(folder / "bag", version=9, storage_plugin=StoragePlugin.MCAP) as bag:
        connection = bag.add_connection("/joint_states", kind, typestore=store)
        for row in range(rows):
            stamp = 10**18 + round(row * PERIOD * 1e9)
            moment = types["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9))
            header = types["std_msgs/msg/Header"](moment, "")
            names = list(robot.joint_names)
            message = types[kind](header, names, pose(robot, row), nothing, nothing)
            bag.write(connection, stamp, store.serialize_cdr(message, kind))
    return folder / "bag"


class Case(NamedTuple):
    command: str
    kind: str
    write: Callable[[Robot, Path, int], Path]
    rows: int  # of the shorter log


CASES = [
    Case("convert", "CSV", write_table, 50_000),
    Case("convert", "candump, gzip", write_candump, 10_000),
    Case("convert", "ROS 2 bag", write_bag, 20_000),
    Case("compare", "CSV", write_table, 10_000),
]


def run(command: str, log: Path) -> float:
    """Return the CPU time (s) of a command."""
    arguments = ["compare", ROBOT, str(log)]
    if command == "convert":
        arguments = ["convert", str(log), "--robot", ROBOT, "--out", str(log.with_name("out.csv"))]
    start = time.process_time()
    output = io.StringIO()
    try:
        with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
            main(arguments)
    except SystemExit as stop:
        if stop.code:
            raise RuntimeError(output.getvalue()) from stop
    return time.process_time() - start


def run_warm(command: str, short: Path, log: Path) -> tuple[float, float]:
    """Return the CPU time (s) of a command's second run, and the process's peak memory (MB)."""
    run(command, short)
    seconds = run(command, log)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def measure(robot: Robot, case: Case, rows: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        short = case.write(robot, Path(first), 100)
        log = case.write(robot, Path(second), rows)
        with ProcessPoolExecutor(1) as pool:
            return pool.submit(run_warm, case.command, short, log).result()


def report(robot: Robot, case: Case) -> bool:
    """Print a case's figures, and return whether they are within the limits."""
    seconds, memory = measure(robot, case, case.rows)
    long_seconds, long_memory = measure(robot, case, 10 * case.rows)
    growth = long_seconds / seconds
    print(
        f"{case.command} {case.kind:14} {case.rows:7,} rows: {seconds:5.2f} s, {memory:3.0f} MB. "
        f"Ten times: {long_seconds:5.2f} s, {long_memory:3.0f} MB. Ratio {growth:4.1f}",
        flush=True,
    )
    return growth <= MOST_GROWTH and long_memory < MOST_MEMORY


if __name__ == "__main__":
    machine = load_robot(ROBOT)
    results = [report(machine, case) for case in CASES]
    sys.exit(0 if all(results) else 1)
