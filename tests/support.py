"""Helpers that several test modules share."""

import contextlib
import io
import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import gymnasium as gym
import tomlkit

from fieldrig.app.cli import main
from fieldrig.assets import robot_folders
from fieldrig.policies import load_policy
from fieldrig.policies.scoring import run_batch

ROOT = Path(__file__).parent.parent
FIELDRIG = [sys.executable, "-P", "-m", "fieldrig.app"]


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status in (0, 1), self.err
        return json.loads(self.out)


def fieldrig(*arguments):
    """Run a command in this process. Any exception but an exit is the test's failure."""
    out, err = io.StringIO(), io.StringIO()
    handler, status = signal.getsignal(signal.SIGTERM), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as exit_:
            status = exit_.code or 0
        finally:
            signal.signal(signal.SIGTERM, handler)
    return Result(status, out.getvalue(), err.getvalue())


@contextlib.contextmanager
def emulator_process(robot, *arguments):
    """Run `fieldrig emulate` in real time, and yield its ready line."""
    command = [*FIELDRIG, "emulate", str(robot), *arguments, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield json.loads(process.stdout.readline())
        finally:
            process.terminate()
        assert process.wait(60) == 0


def first_endings(env_id, policy, count, **settings):
    """Return how each simulation of a batch ends its first episode."""
    env = gym.make_vec(env_id, count, **settings)
    return [episode.ending for episode in run_batch(env, load_policy(policy, env), seed=0)]


def edited_copy(robot, folder, file="robot.toml", old="", new=""):
    """Copy a shipped robot's folder, with one piece of text replaced."""
    copy = Path(shutil.copytree(robot_folders()[robot], folder / robot))
    text = (copy / file).read_text(encoding="utf-8")
    assert old in text
    (copy / file).write_text(text.replace(old, new, 1), encoding="utf-8")
    return copy


def scene_file(folder, payload=None, **objects):
    """Write a scene of objects by name."""
    tables = {"objects": objects, "payload": payload or {}}
    lists = {
        key: [{"name": n, **item} for n, item in named.items()] for key, named in tables.items()
    }
    path = folder / "scene.toml"
    path.write_text(tomlkit.dumps(json.loads(json.dumps({"format": 1, **lists}))), encoding="utf-8")
    return path
