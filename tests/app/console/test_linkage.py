"""The console, on a robot with a closed loop."""

import contextlib

import numpy as np
import pytest

from fieldrig.app.console.console import Console
from fieldrig.twin import RefusedError, Workcell
from linkages import crane, luff_at


def test_the_console_draws_the_followers_and_refuses_a_pose_that_they_cannot_take():
    cell = Workcell(crane(stroke="-.9 .9"))
    with contextlib.closing(Console(cell, 0, None, False, None)) as console:
        console.move(np.array([0.0, 0.2]))
        console.tick(0.0)
        assert console.sight.poses[-1, 2] == pytest.approx(1 + 2 * np.sin(luff_at(0.2)))
        for stroke in (0.48, 0.7):  # past the boom's stop, and past the dead point
            with pytest.raises(RefusedError, match="cannot take the pose"):
                console.move(np.array([0.0, stroke]))
