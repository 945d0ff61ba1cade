"""Comparing a vehicle with its logs, and fitting it, on synthetic runs with known figures."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from fieldrig.bridge import Recorder
from fieldrig.twin import BaseState, Twin, Water, load_robot
from fieldrig.twin.logs.identification.search import Estimate
from fieldrig.twin.logs.vehicles.figures import choose_figures, with_values
from fieldrig.twin.logs.vehicles.fit import _inseparable
from fieldrig.twin.logs.vehicles.log import VehicleLog
from fieldrig.twin.logs.vehicles.prediction import constant_velocity_misses
from fieldrig.twin.logs.vehicles.tables import read_vehicle_table
from fieldrig.twin.logs.vehicles.windows import cut_windows, split_off_end
from support import edited_copy, fieldrig

ROV = load_robot("bluerov2")
TRUTH = {"added_mass:yaw": 0.4, "quadratic_drag:surge": 150.0, "buoyancy_centre:z": 0.02}


def flown(robot, seconds=24, axes=range(6), observer=None):
    """Return a twin's run as columns in our frame. Its commands are smooth, so a table has them."""
    rng = np.random.default_rng(0)
    rates = rng.uniform(0.6, 1.6, 6)
    sizes = np.isin(range(6), axes) * (0.5, 0.4, 0.4, 0.15, 0.15, 0.25)
    twin = Twin(robot, Water())
    if observer:
        observer.follow(twin)
    rows = []
    for time in np.arange(0, seconds, twin.dt):
        rows.append([time, *np.concatenate(twin.base_state()), *sizes * np.sin(rates * time)])
        twin.step(robot.home, thrust=sizes * np.sin(rates * (time + twin.dt / 2)))
    names = "time x y z qw qx qy qz u v w p q r"
    thrust = [f"thrust_{axis}" for axis in ("surge", "sway", "heave", "roll", "pitch", "yaw")]
    return dict(zip([*names.split(), *thrust], np.array(rows[::2]).T, strict=True))


def as_the_autopilot_has_it(run):
    """Return a run in NED and FRD, with override channels."""
    state = {name: column for name, column in run.items() if not name.startswith("thrust")}
    state |= {name: -run[name] for name in ("y", "z", "qy", "qz", "v", "w", "q", "r")}
    return state | {
        "rc1_pitch": 1500 - 400 * run["thrust_pitch"],
        "rc2_roll": 1500 + 400 * run["thrust_roll"],
        "rc3_up": 1500 + 400 * run["thrust_heave"],
        "rc4_yaw": 1500 - 400 * run["thrust_yaw"],
        "rc5_forward": 1500 + 400 * run["thrust_surge"],
        "rc6_right": 1500 - 400 * run["thrust_sway"],
    }


def written(folder, run, without=""):
    kept = {name: column for name, column in run.items() if name not in without.split()}
    path = folder / "run.csv"
    np.savetxt(
        path, np.transpose([*kept.values()]), "%.6f", ",", header=",".join(kept), comments=""
    )
    return path


def changed(values):
    robot, figures = choose_figures(ROV, list(values))
    return with_values(robot, figures, np.array([values[figure.name] for figure in figures]))


@pytest.fixture(scope="module")
def run():
    return flown(ROV, seconds=8)


@pytest.mark.parametrize(("layout", "frame"), [(dict, "ENU"), (as_the_autopilot_has_it, "NED")])
def test_a_twin_predicts_its_own_run_and_says_which_frame_it_took(run, tmp_path, layout, frame):
    result = fieldrig("compare", "bluerov2", written(tmp_path, layout(run)), "--json")
    found = result.json
    assert found["rms"]["position"] < 0.03 < 0.2 < found["rms_constant_velocity"]["position"]
    assert found["rms"]["attitude"] < 3 < 20 < found["rms_constant_velocity"]["attitude"]
    [note] = found["notes"]
    assert f"read as {frame}" in note
    assert note in result.err


def test_text_and_plot(run, tmp_path):
    plot = tmp_path / "run.png"
    result = fieldrig("compare", "bluerov2", written(tmp_path, run), "--window", 1, "--plot", plot)
    assert "after 1 s, over 70 windows" in result.out
    assert "Constant velocity" in result.out
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_a_wrong_frame_is_noticed(run, tmp_path):
    log = written(tmp_path, as_the_autopilot_has_it(run))
    result = fieldrig("compare", "bluerov2", log, "--frame", "enu")
    assert "against its command in sway, heave" in result.err


def test_a_spin_in_degrees_is_noticed(run, tmp_path):
    log = written(tmp_path, run | {name: np.degrees(run[name]) for name in "pqr"})
    assert "spin does not match" in fieldrig("compare", "bluerov2", log).err


def test_rates_are_taken_from_poses(run, tmp_path):
    found = fieldrig("compare", "bluerov2", written(tmp_path, run, "u v w p q r"), "--json").json
    assert found["rms"]["position"] < 0.03
    assert sum("is taken from its" in note for note in found["notes"]) == 2


def test_a_log_of_depth_and_attitude_is_scored_on_those(run, tmp_path):
    found = fieldrig("compare", "bluerov2", written(tmp_path, run, "x y u v w"), "--json").json
    assert list(found["rms"]) == ["depth", "attitude"]
    assert found["rms"]["depth"] < found["rms_constant_velocity"]["depth"]


def test_a_command_lasts_over_empty_cells(run, tmp_path):
    log = written(tmp_path, run | {"thrust_yaw": np.where(np.arange(80) == 10, 0.5, np.nan)})
    log.write_text(log.read_text().replace("nan", ""))
    found = read_vehicle_table(log, ROV, {}, "enu").thrust_at(np.array([0.5, 5.0]))
    assert found[:, 5] == pytest.approx([np.nan, 0.5], nan_ok=True)
    assert found[:, 0] == pytest.approx(run["thrust_surge"][[5, 50]], abs=1e-6)


def test_no_window_meets_a_spoiled_row(run, tmp_path):
    is_good = np.arange(80) != 40
    spoiled = run | {"attitude_ok": is_good, "qw": run["qw"] * is_good}
    found = fieldrig("compare", "bluerov2", written(tmp_path, spoiled), "--json").json
    assert found["windows"] == 60 - 21
    assert found["worst"]["attitude"] < 6


@pytest.mark.parametrize(
    ("change", "without", "options", "message"),
    [
        ({"thrust_yaw": 1500}, "", [], "row 2: thrust_yaw is 1500"),
        ({"rc3_up": 1500}, "", [], "one kind of command"),
        ({"qw": 3}, "", [], "quaternion's length"),
        ({}, "qx", [], "no column qx"),
        ({}, "", ["--window", "20"], "no stretch of 20 s"),
        ({}, "", ["--window", "nan"], "A window must last"),
        ({}, "", ["--skip", "1,7"], "no stretch of 2 s"),
        ({}, "", ["--frame", "nde"], "ned"),
        ({}, "", ["--dry"], "cannot be dry"),
        ({}, "", ["--map", "x=north"], "north"),
    ],
)
def test_bad_input_is_refused(run, tmp_path, change, without, options, message):
    columns = run | {name: np.full(80, value) for name, value in change.items()}
    result = fieldrig("compare", "bluerov2", written(tmp_path, columns, without), *options)
    assert result.status == 2
    assert message in " ".join(result.err.split())


def test_an_arm_takes_no_option_of_a_vehicle(run, tmp_path):
    result = fieldrig("compare", "bravo7", written(tmp_path, run), "--frame", "ned")
    assert result.status == 2
    assert "vehicle's pose" in result.err


@pytest.mark.parametrize("name", ["bluerov2", "bluerov2_alpha5"])
def test_a_recording_is_predicted(tmp_path, name):
    robot = load_robot(name)
    with Recorder(tmp_path / "run.mcap", robot) as recorder:
        flown(robot, seconds=3, observer=recorder)
    found = fieldrig("compare", name, tmp_path / "run.mcap", "--json").json
    assert found["rms"]["position"] < 0.3 * found["rms_constant_velocity"]["position"]


def test_a_fit_finds_known_figures_in_spite_of_a_knock(tmp_path):
    noisy = flown(changed(TRUTH))
    noisy |= {name: noisy[name] + np.random.default_rng(1).normal(0, 1e-3, 240) for name in "xyz"}
    noisy["x"][60:] += 0.5
    out = tmp_path / "mine"
    log = written(tmp_path, as_the_autopilot_has_it(noisy))
    found = fieldrig("identify", "bluerov2", log, "--fit", ",".join(TRUTH), "--out", out, "--json")
    for name, value in TRUTH.items():
        assert found.json["parameters"][name]["value"] == pytest.approx(value, rel=0.1)
        assert found.json["parameters"][name]["determined"]
    assert found.json["rms"]["attitude"] < 0.3 * found.json["rms_before"]["attitude"]
    _, figures = choose_figures(load_robot(out), list(TRUTH))
    assert {figure.name: figure.start for figure in figures} == pytest.approx(TRUTH, rel=0.1)
    assert "fitted to run.csv" in (out / "robot.toml").read_text()
    assert (out / "fit.html").exists()


def test_a_fit_says_what_the_log_does_not_show(tmp_path):
    log = written(tmp_path, flown(ROV, seconds=8, axes=[2]))
    out = tmp_path / "mine"
    found = fieldrig("identify", "bluerov2", log, "--fit", "added_mass:yaw", "--out", out, "--json")
    assert "The logs say little about added_mass:yaw" in found.json["warnings"]
    assert "added_inertia" in load_robot(out).config.hulls[1].estimate


def test_figures_that_show_only_as_ratios_are_grouped():
    _, figures = choose_figures(
        ROV, ["added_mass:surge", "linear_drag:surge", "volume", "munk_scale"]
    )
    slopes = 30.0 * np.array([[1, -1, 0, 0], [0, 1, -1, 0], [0, 0, 0, 1]])
    covariance = np.linalg.inv(slopes.T @ slopes + np.eye(4))
    estimate = Estimate(np.zeros(4), 0.0, np.sqrt(np.diag(covariance)), covariance)
    assert _inseparable(figures, estimate) == [["added_mass:surge", "linear_drag:surge", "volume"]]


def test_drag_moves_to_a_hull_of_its_own_when_its_centre_is_fitted(tmp_path):
    text = (ROV.folder / "robot.toml").read_text()
    hulls = text[text.index("[[hulls]]") : text.index("[[thrust_curves]]")]
    single = """[[hulls]]
        link = "vehicle"
        volume = 0.0132
        centre = [0, 0, 0.03]
        size = [0.5, 0.5, 0.3]
        quadratic_drag = [90, 140, 170]
        linear_spin_drag = [1, 1, 1]
        estimate = ["quadratic_drag"]
    """
    robot = load_robot(edited_copy("bluerov2", tmp_path, old=hulls, new=single))
    apart, figures = choose_figures(robot, ["drag_centre:z"])
    log = written(tmp_path, flown(with_values(apart, figures, np.array([0.0])), seconds=8))
    out = tmp_path / "mine"
    assert not fieldrig(
        "identify", robot.folder, log, "--fit", "drag_centre:z", "--out", out
    ).status
    floating, dragging = load_robot(out).config.hulls
    assert (floating.volume, floating.quadratic_drag) == (0.0132, (0, 0, 0))
    assert (dragging.volume, dragging.quadratic_drag) == (0.0, (90, 140, 170))
    assert dragging.centre == pytest.approx((0, 0, 0), abs=0.003)


def steady_log(velocity, spin, times):
    """Return motion at a constant twist, from the matrix exponential."""
    twist = np.zeros((4, 4))
    twist[:3] = np.column_stack([np.cross(np.eye(3), spin), velocity])
    poses = expm(times[:, None, None] * twist)
    quaternions = Rotation.from_matrix(poses[:, :3, :3]).as_quat(scalar_first=True)
    rates = (np.tile(rate, (len(times), 1)) for rate in (velocity, spin))
    base = BaseState(poses[:, :3, 3], quaternions, *rates)
    return VehicleLog("steady", times, base, times, np.zeros((len(times), 6)))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.floats(-3, 3), min_size=6, max_size=6))
def test_constant_velocity_is_exact_on_a_helix(twist):
    log = steady_log(twist[:3], twist[3:], np.arange(0, 4, 0.25))
    assert max(constant_velocity_misses(cut_windows(ROV, log)).rms().values()) < 1e-4


def test_windows_avoid_resets_gaps_and_unknown_commands():
    log = steady_log([1, 0, 0], [0, 0, 0], np.delete(np.arange(20.0), [15]))
    log.held = True
    log.breaks = (4.0,)
    log.thrust[9] = np.nan
    assert cut_windows(ROV, log).times.tolist() == [0, 1, 4, 5, 6, 7, 10, 11, 12, 16, 17]


def test_fitted_and_judged_windows_share_no_motion():
    log = steady_log([1, 0, 0], [0, 0, 0], np.arange(0, 20, 0.5))
    fitted, judged = split_off_end(cut_windows(ROV, log))
    assert fitted.times[-1] + 2 == judged.times[0]
