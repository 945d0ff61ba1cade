"""A twin that runs into itself while it follows a log."""

import re

import numpy as np
import pytest

from fieldrig.bridge.recording.reading import read_log
from fieldrig.twin import Twin, load_robot
from fieldrig.twin.collision.self_collision import SelfCollision
from fieldrig.twin.logs import replay
from fieldrig.twin.logs.comparison import compare, find_jams
from fieldrig.twin.support.errors import FieldrigWarning
from support import fieldrig

TIMES = np.linspace(0, 5, 251)


@pytest.fixture(scope="module")
def bravo():
    return load_robot("bravo7")


def write_log(folder, robot, positions, targets):
    file = folder / "log.csv"
    names = [*robot.joint_names, *(f"{name}_target" for name in robot.joint_names)]
    rows = np.column_stack([TIMES, positions, targets])
    np.savetxt(file, rows, delimiter=",", header=",".join(["time", *names]), comments="")
    return file


def folding(robot):
    return np.outer(1 - TIMES / 6, robot.home)


@pytest.fixture
def folded(tmp_path, bravo):
    return write_log(tmp_path, bravo, folding(bravo), folding(bravo))


def test_compare_names_the_links_the_time_and_the_drives(bravo, folded):
    collision = SelfCollision(bravo)
    row, pair = np.argwhere(collision.gaps(folding(bravo), 0.01) <= 0)[0]
    jam = fieldrig("compare", "bravo7", folded, "--json").json["jams"][0]
    assert set(jam["links"]) == set(collision.pairs[pair])
    assert jam["from_s"] == pytest.approx(TIMES[row], abs=0.25)
    assert "shoulder" in jam["saturated"]
    assert not {"jaw", "tool_rotation"} & set(jam["saturated"])
    assert jam["log_goes_through"]


def test_the_skip_that_is_advised_removes_the_jam_and_its_error(folded):
    said = fieldrig("compare", "bravo7", folded).out
    assert "jammed on itself" in said
    span = re.search(r"--skip ([\d.]+,\d+\.\d)", said)[1]
    found = fieldrig("compare", "bravo7", folded, "--skip", span, "--json").json
    assert found["jams"] == []
    assert max(found["worst"].values()) < 0.1


def test_a_jam_does_not_depend_on_the_pieces_in_which_a_log_is_read(bravo, folded, monkeypatch):
    log = read_log(folded, bravo, {})
    whole = [jam.figures() for jam in find_jams(bravo, log, None)]
    monkeypatch.setattr(replay, "STEPS_AT_ONCE", 37)
    assert fieldrig("compare", "bravo7", folded, "--dry", "--json").json["jams"] == whole != []
    with pytest.warns(FieldrigWarning, match="jammed on itself"):
        compare(bravo, log, None)


def test_a_machine_that_stopped_at_the_same_place_is_told_apart(tmp_path, bravo):
    twin = Twin(bravo, dt=0.02)
    positions = [twin.read().position] + [twin.step(row).position for row in folding(bravo)[1:]]
    file = write_log(tmp_path, bravo, positions, folding(bravo))
    jam = find_jams(bravo, read_log(file, bravo, {}), None)[0]
    assert not jam.log_goes_through
    assert "machine may have touched itself" in jam.advice()


def test_closing_the_jaw_is_no_jam(tmp_path, bravo):
    q = np.tile(bravo.home, (len(TIMES), 1))
    q[:, -1] = np.interp(TIMES, (0, 3), (bravo.home[-1], bravo.lower[-1]))
    assert find_jams(bravo, read_log(write_log(tmp_path, bravo, q, q), bravo, {}), None) == []


def test_identify_says_so_too(tmp_path, folded):
    run = fieldrig("identify", "bravo7", folded, "--fit", "latency", "--out", tmp_path / "fit")
    assert f"{folded}: The twin is jammed on itself" in run.out
