import re

import numpy as np
import pytest

from browser import chromium, operating
from fieldrig.twin import Workcell
from support import ROOT, scene_file

HOSTILE = "<img src=x onerror=alert(1)> {1+1} **b**"


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


def test_a_slider_and_a_loaded_path_each_find_a_collision(browser, tmp_path):
    post = {"shape": "cylinder", "radius": 0.05, "ends": [[0.85, 0.42, 0], [0.85, 0.42, 2]]}
    with operating(
        browser, Workcell("raptor", scene_file(tmp_path, **{HOSTILE: post}))
    ) as operator:
        operator.sees("Clearance")
        slider = operator.page.get_by_role("slider").first
        slider.press("ArrowRight")
        operator.sees("Tool at (1.280, 0.000")
        operator.enter("shoulder_azimuth (°)", 25)
        assert operator.sees("Collision:").endswith(f"meets {HOSTILE}")
        assert operator.console.snapshot.q[0] == pytest.approx(np.radians(25))
        operator.tab("Path")
        operator.page.locator("input[type=file]").set_input_files(
            ROOT / "examples/raptor-sweep.csv"
        )
        operator.sees("raptor-sweep.csv: Not clear")
        operator.enter("Time (s)", 0.5)
        operator.sees("Clearance")
        operator.press("Jump to the first contact")
        operator.sees("Collision:")


def test_a_section_is_planned_and_sprayed(browser):
    with operating(browser, Workcell("amv4200h", "tunnel")) as operator:
        operator.press("Spray")
        operator.sees("press Plan first")
        operator.press("Use the profile's points")
        for label, value in (("Twin's time ×", 50), ("Depth (m)", 1.2), ("Spacing (m)", 1)):
            operator.enter(label, value)
        operator.press("Plan")
        operator.sees("Planned: 0%")
        operator.press("Spray")
        operator.press("Pause spraying")
        operator.sees("Paused")
        operator.press("Resume spraying")
        operator.sees("Finished: 100%")
        wall = operator.console.overlay.wall
        assert np.quantile(wall.thickness[wall.judged], 0.05) == pytest.approx(0.1, rel=0.1)


def test_spoke_is_started_and_stopped(browser):
    with operating(browser, Workcell("spoke")) as operator:
        operator.press("Start")
        operator.sees("press Initialise")
        operator.enter("Twin's time ×", 20)
        operator.press("Initialise")
        operator.sees("State: ready")
        operator.enter("Twin's time ×", 1)
        operator.press("Start")
        operator.sees(re.compile("State: (out|round|tighten|in)"))
        operator.press("Stop")
        operator.sees("State: stopped")
        operator.enter("Twin's time ×", 50)
        operator.press("Start")
        operator.sees("State: ended: success")
