import csv
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from fieldrig.app.commands import demo
from fieldrig.policies import jobs
from support import edited_copy, fieldrig

ENV = "fieldrig/Bravo7Reach-v0"


def test_list_names_robots_environments_and_policies():
    listed = fieldrig("list", "--json").json
    assert "bravo7" in listed["robots"]
    assert ENV in listed["envs"]
    assert "classical" in fieldrig("list").out


def test_run_scores_a_policy_and_repeats_by_seed():
    first, again = (
        fieldrig("run", ENV, "--episodes", 3, "--seed", 5, "--json").json for _ in range(2)
    )
    assert first == again
    assert first["success_rate"] == 1
    idle = fieldrig("run", "Reach", "--robot", "bravo7", "--dry", "--policy", "zero", "--json")
    assert idle.json["success_rate"] == 0
    assert "leave out --dry" in fieldrig("run", "RaptorPick", "--dry").err


def test_run_films_an_episode(tmp_path, opengl):
    assert fieldrig("run", ENV, "--episodes", 1, "--video", tmp_path / "reach.mp4").status == 0
    assert [path.name for path in tmp_path.iterdir()] == ["reach.mp4"]
    assert (tmp_path / "reach.mp4").stat().st_size > 10_000


def test_validate_reports_each_check_and_exits_1_on_a_failure(tmp_path):
    folder = edited_copy("bravo7", tmp_path, "robot.xml", 'mass="1.98"', 'mass="3"')
    (folder / "README.md").write_text("## Evidence\n<script>![a](http://a.test/a.png) [b](/b)")
    result = fieldrig("validate", folder, "--json", "--report", tmp_path / "checks.html")
    keys = {"name", "robot", "source", "against", "expected", "measured", "tolerance", "passed"}
    checks, page = result.json["checks"], (tmp_path / "checks.html").read_text("utf-8")
    assert result.status == 1
    assert all(keys <= check.keys() and check["source"] for check in checks)
    assert page.count("<img") == page.count('src="data:') == len(checks)
    assert page.count(">FAIL<") == sum(not check["passed"] for check in checks) > 0
    assert all(text in page for text in ("&lt;script&gt;", "quadratic_drag", "Convergence"))
    assert "href" not in page


def test_the_demo_writes_a_self_contained_page_of_six_robots(tmp_path, monkeypatch, opengl):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(demo, "FRAMES", 2)
    monkeypatch.setattr(jobs, "_executor", lambda *_: ThreadPoolExecutor(1))  # spares the imports
    result = fieldrig("demo", "--json").json
    scores = [result["twin"], result["wire"], *result["tasks"].values()]
    assert [score["success_rate"] for score in scores] == [1] * 8
    page = (tmp_path / "fieldrig-demo/index.html").read_text("utf-8")
    assert page.count("data:image/webp") == 6
    assert page.count("<img") == page.count('src="data:')


def test_without_opengl_the_demo_runs_and_names_the_package(tmp_path):
    rov_alone = "from fieldrig.app import cli; cli.demo.TOUR = dict([*cli.demo.TOUR.items()][:1])"
    command = [sys.executable, "-P", "-c", f"{rov_alone}; cli.main(['demo'])"]
    blind = os.environ | {"MUJOCO_GL": "disable"}
    done = subprocess.run(command, cwd=tmp_path, env=blind, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "libosmesa6" in done.stdout
    assert done.stdout.count("5 of 5") == 2
    assert "on its tether" in (tmp_path / "fieldrig-demo/index.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("run", "Bravo8Reach"), "Choose from: fieldrig/Reach-v0"),
        (("run", "Reach"), "give --robot"),
        (("run", ENV, "--policy", "clasical"), "Did you mean 'classical'"),
        (("run", ENV, "--episodes", "0"), "--episodes"),
        (("run", ENV, "--connect", "udp://127.0.0.1:6789"), "add --arm"),
        (("run", ENV, "--connect", "udp:/arm", "--arm"), "Bad URL"),
        (("run", ENV, "--arm"), "--connect"),
        (("run", ENV, "--video", "reach.txt"), ".mp4 or .gif"),
        (("cable", "lengths", "--at=1,2"), "3 finite numbers"),
        (("cable", "pose", "--lengths=50,50,50,-1"), "positive"),
        (("cable", "lengths", "--at=0,0,0", "--axial-stiffness=nan"), "axial_stiffness"),
        (("cable", "lengths", "--at=0,0,0", "--robot=bravo7"), "no cable robot"),
        (("run", "Reach", "--robot", "algae"), "for arms"),
        (("run", "AlgaeHarvest", "--robot", "bravo7"), "needs a cable robot"),
        (("emulate", "algae", "--listen", "udp://127.0.0.1:0"), "speaks CAN"),
        (("run", "Reach", "--robot", "amv4200h", "--policy", "learned"), "No trained policy ships"),
        (("validate", "--report", "checks.pdf"), "must name an .html file"),
        (("excite", "bravo7", "--out", "a.csv", "--speed", "2"), "at most 1"),
        (("validate", "bravo"), "Did you mean 'bravo7'"),
        (("emulate", "bravo7", "--listen", "udp://127.0.0.1"), "Bad URL"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(arguments, message):
    result = fieldrig(*arguments, "--json")
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_cable_lengths_and_pose_are_each_others_inverse():
    there = fieldrig("cable", "lengths", "--at=-20,9,1.5", "--force=100,0,-50", "--json").json
    paid = ",".join(map(repr, there["lengths_m"]))
    back = fieldrig("cable", "pose", f"--lengths={paid}", "--force=100,0,-50", "--json").json
    assert back["position_m"] == pytest.approx((-20, 9, 1.5), abs=1e-6)
    assert back["tensions_n"] == pytest.approx(there["tensions_n"], abs=0.01)
    assert "under the water" in fieldrig("cable", "pose", "--lengths=56.7,56.7,56.7,56.7").out


def test_a_pose_that_cannot_be_held_exits_1_with_cable_and_bound():
    result = fieldrig("cable", "lengths", "--at=0,0,7", "--json")
    assert (result.status, result.json["held"]) == (1, False)
    assert "above its maximum of 40,000 N" in result.err


def test_cable_workspace_and_sweep_write_tables_and_plots(tmp_path):
    layers = fieldrig("cable", "workspace", "--spacing", 8, "--out", tmp_path, "--json").json[
        "layers"
    ]
    assert layers[0]["dry_share"] < layers[2]["dry_share"] < 1
    files = fieldrig("cable", "sweep", "--out", tmp_path, "--json").json["files"]
    assert len(files) == 7
    with (tmp_path / "diameter.csv").open() as table:
        thickest = list(csv.DictReader(table))[-1]
    assert float(thickest["excess1_m"]) == pytest.approx(9.2488, abs=2e-3)  # Sridhar's figure 23


@pytest.mark.parametrize(
    ("module", "extra", "arguments"),
    [
        ("imageio.v2", "video", ("run", ENV, "--video", "a.mp4")),
        ("stable_baselines3", "learn", ("train", ENV, "--out", "trained")),
        ("distributed", "cluster", ("evaluate", ENV, "--cluster", "tcp://127.0.0.1:1")),
    ],
)
def test_a_missing_extra_is_named(monkeypatch, tmp_path, module, extra, arguments):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    assert f"fieldrig[{extra}]" in fieldrig(*arguments).err


def test_a_silent_arm_gets_status_3():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 0))
        result = fieldrig(
            "run", ENV, "--connect", f"udp://127.0.0.1:{silent.getsockname()[1]}", "--arm"
        )
    assert (result.status, result.err.count("\n")) == (3, 1)
    assert "No answer from bravo7" in result.err


def test_help_imports_nothing_heavy():
    code = "import sys, fieldrig.app.cli; print({'numpy', 'mujoco', 'numba'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-P", "-c", code], text=True) == "set()\n"
