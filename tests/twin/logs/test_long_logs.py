"""A log is the same whether it is taken whole or a window at a time."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldrig.twin.logs import replay, series
from fieldrig.twin.logs.stored import StoredLog
from support import fieldrig


def table(path, times, **columns):
    rows = np.column_stack([times, *columns.values()])
    np.savetxt(path, rows, "%.12g", ",", header=",".join(["time", *columns]), comments="")
    return path


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.floats(0, 59))
def test_a_window_interpolates_as_the_samples_do(seed, start):
    rng = np.random.default_rng(seed)
    times = np.arange(60.0)
    rows = np.where(rng.random((60, 3, 2)) < [0.9, 0.05], rng.normal(size=(60, 3, 2)), np.nan)
    rows[0] = 0
    with patch.object(series, "BLOCK_ROWS", 4):
        log = StoredLog("log", ["fast", "slow"], held=False)
        for time, row in zip(times, rows, strict=True):
            log.states.new_row(time)[:] = row
        log.finish()
    moments = np.linspace(start, start + 3, 7)
    window = log.window(start, start + 3)
    assert len(window.times) < 60
    for joint, column in enumerate(rows[:, 0].T):
        known = np.isfinite(column)
        expected = np.interp(moments, times[known], column[known])
        assert window.position_at(moments)[:, joint] == pytest.approx(expected)


def test_small_blocks_change_no_result(tmp_path, monkeypatch):
    times = np.arange(150) / 50
    wave = 1.3 + 0.1 * np.sin(3 * times)
    sparse = np.where(np.arange(150) % 40, np.nan, wave)
    log = table(tmp_path / "a.csv", times, elbow=wave, elbow_target=sparse)

    def results(name):
        assert fieldrig("convert", log, "--robot", "raptor", "--out", tmp_path / name).status == 0
        found = fieldrig("compare", "raptor", log, "--skip", "1,1.1", "--json").json
        return (tmp_path / name).read_text(), [found["rms"]["elbow"], found["worst"]["elbow"]]

    text, errors = results("whole.csv")
    monkeypatch.setattr(series, "BLOCK_ROWS", 8)
    monkeypatch.setattr(replay, "STEPS_AT_ONCE", 7)
    assert results("pieces.csv") == (text, pytest.approx(errors, rel=1e-9))


def test_a_week_long_gap_is_not_simulated(tmp_path):
    times = np.array([0, 0.1, 0.2, 600_000, 600_000.1])
    angles = np.array([1.3, 1.3, 1.3, 0.5, 0.5])
    log = table(tmp_path / "a.csv", times, elbow=angles, elbow_target=angles)
    found = fieldrig("compare", "raptor", log, "--json").json
    assert found["worst"]["elbow"] < 0.05
    assert "600,000 s" in found["notes"][0]
    table(log, times[2:4], elbow=angles[2:4], elbow_target=angles[2:4], depth=[1, 2])
    refusal = fieldrig("compare", "raptor", log)
    assert (refusal.status, refusal.err.count("\n")) == (2, 1)
    assert "600,000 s apart" in refusal.err


@pytest.mark.parametrize(("speed", "is_doubted"), [(0.5, False), (30, True)])
def test_many_turns_are_taken_for_degrees_only_if_too_fast(bravo, tmp_path, speed, is_doubted):
    times = np.arange(40.0)
    joint = bravo.joint_names[bravo.is_continuous.argmax()]
    log = table(tmp_path / "a.csv", times, **{joint: speed * times})
    told = fieldrig("convert", log, "--robot", "bravo7", "--out", tmp_path / "b.csv")
    assert (told.status, "(deg)" in told.err) == (0, is_doubted)


def test_degrees_and_a_misspelt_column_are_named(tmp_path):
    angles = np.full(5, 75.0)
    columns = {"elbow": angles, "elbow_target": angles, "elbow_velocty": angles}
    log = table(tmp_path / "a.csv", np.arange(5) / 10, **columns)
    for command in (
        ["compare", "raptor", log],
        ["convert", log, "--robot", "raptor", "--out", tmp_path / "b.csv"],
        ["identify", "raptor", log, "--out", tmp_path / "fitted"],
    ):
        told = fieldrig(*command).err
        assert "'elbow (deg)'" in told
        assert "'elbow_velocty' (did you mean 'elbow_velocity'?)" in told
    log.write_text("time,elbow (deg),elbow_target (deg)\n0,75,75\n0.1,75,75\n")
    assert fieldrig("compare", "raptor", log, "--json").json["notes"] == []
