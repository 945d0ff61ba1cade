"""Posing the robot by its joints, or by dragging its tool."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ....twin import RefusedError
from ....twin.support.arrays import Array
from ..console import Console, Use
from ..figure import wxyz
from ..panel import Panel
from ..stage import Sight


class PosePanel(Panel):
    """A slider for each joint, and a target in the view that the tool follows."""

    def __init__(self, console: Console) -> None:
        super().__init__(console)
        robot = self.robot
        # The sliders show degrees, metres, or millimetres for a joint with a short travel.
        short = np.ptp(robot.pose_range, axis=0) < 0.5
        self._factors = np.where(robot.is_hinge, 180 / np.pi, np.where(short, 1000.0, 1.0))
        self._slid_to: Array | None = None  # The last pose that the sliders themselves made.
        self._sliders = [self._add_slider(joint) for joint in range(len(robot.joint_names))]
        console.on(self.gui.add_button("Home"), lambda _: console.move(robot.home))
        self._drag = self.gui.add_checkbox("Drag the tool", False)
        self._target = console.server.scene.add_transform_controls(
            "/base/target",
            scale=110,
            fixed=True,
            disable_rotations=len(robot.arm_joints) < 5,
            depth_test=False,
            visible=False,
        )
        console.on(self._drag, lambda _: console.redraw())
        console.on(self._target, self._follow_target)
        self._dragging = False

    def see(self, sight: Sight) -> None:
        posed = self.console.posed
        if posed is not self._slid_to:
            q = self.robot.nearest_turn(posed, np.zeros_like(posed))
            for slider, value in zip(self._sliders, q * self._factors, strict=True):
                slider.value = round(min(max(value, slider.min), slider.max), 3)
        self._target.visible = self._drag.value
        if self._drag.value and not self._dragging:
            tool = np.linalg.inv(self.cell.to_kinematics(sight.base)) @ self.robot.tool_pose(posed)
            self._target.position = tool[:3, 3]
            self._target.wxyz = wxyz(tool[:3, :3])

    def _add_slider(self, joint: int) -> Any:
        factor = self._factors[joint]
        low, high = self.robot.pose_range[:, joint] * factor
        length_unit = "m" if factor == 1 else "mm"
        unit = "°" if self.robot.is_hinge[joint] else length_unit
        step = 0.01 if unit == "m" else 0.1
        first = round(step * math.ceil(low / step - 1e-3), 2)
        last = round(step * math.floor(high / step + 1e-3), 2)
        label = f"{self.robot.joint_names[joint]} ({unit})"
        slider = self.gui.add_slider(label, first, max(first, last), step, first)
        return self.console.on(slider, partial(self._slide, joint))

    def _slide(self, joint: int, event: Use) -> None:
        robot = self.robot
        q = self.console.posed.copy()
        value = np.nan_to_num(event.value / self._factors[joint])
        q[joint] = np.clip(value, robot.lower[joint], robot.upper[joint])
        self.console.redraw()  # If the move is refused, this puts the slider back.
        self._slid_to = None
        self.console.move(q)
        self._slid_to = self.console.posed

    def _follow_target(self, event: Use) -> None:
        self._dragging = event.phase != "end"
        self.console.redraw()
        robot = self.robot
        pose = np.eye(4)
        pose[:3, :3] = Rotation.from_quat(self._target.wxyz, scalar_first=True).as_matrix()
        pose[:3, 3] = self._target.position
        pose = self.cell.to_kinematics(self.console.sight.base) @ pose
        # Six joints can match the whole pose, five the point and the aim, and fewer the point.
        target = pose if len(robot.arm_joints) > 5 else pose[:3, 3]
        aim = pose[:3, 2] if len(robot.arm_joints) == 5 else None
        found = robot.inverse_kinematics(target, self.console.posed, direction=aim, restarts=0)
        if found.reached or len(robot.arm_joints):  # An arm comes as near as it can.
            self.console.move(found.q)
        if not found.reached and found.position_error > 0.01 * robot.reach:
            raise RefusedError("The tool cannot get there from this pose")
