"""What a trained policy says of itself: what it fits, and how it was made."""

from typing import Any, Literal, Self

from pydantic import model_validator

from ..envs.task import Task
from ..twin.support.schema import Amount, Positive, Table

FORMAT = 1
Method = Literal["scratch", "imitation", "residual"]
METHODS = {
    "scratch": "trained from scratch",
    "imitation": "an imitation of the classical policy, fine-tuned",
    "residual": "a residual on the classical policy",
}


class Fit(Table):
    """What a policy was made for. It runs only where all of this is the same."""

    task: str
    robot: str
    joints: tuple[str, ...]  # that its actions move, after any axes of thrust
    observation: tuple[tuple[str, int], ...]  # each part's name and length
    dt: Positive

    @classmethod
    def of(cls, task: Task) -> Fit:
        return cls(
            task=type(task).__name__,
            robot=task.robot.name,
            joints=(*task.axes, *(task.robot.joint_names[joint] for joint in task.joints)),
            observation=tuple(task.fields.items()),
            dt=task.dt,
        )


class Blend(Table):
    """How a network's output becomes an action.

    Attributes:
        residual: if not zero, the share of it that is added to the classical policy's action.
        easing: a part of the observation, and its value below which the output shrinks with it.
            If that part is the distance to the goal, the robot rests there, whatever the weights.
    """

    residual: Amount = 0.0
    easing: tuple[str, Positive] | None = None


class Manifest(Table):
    """What is stored with a network. docs/formats.md describes each entry."""

    format: Literal[1]
    env: str
    fit: Fit
    method: Method
    blend: Blend
    activation: Literal["relu"]
    output: Literal["clip", "tanh"]
    clip: Positive  # on normalised observations
    training: dict[str, Any]

    @property
    def arguments(self) -> dict[str, Any]:
        """The arguments of the environment that it was trained in."""
        return dict(self.training.get("arguments", {}))

    @model_validator(mode="after")
    def _blend_suits_it(self) -> Self:
        if (self.method == "residual") != (self.blend.residual > 0):
            raise ValueError("a residual policy, and no other, has a blend.residual")
        if self.blend.easing and (self.blend.easing[0], 1) not in self.fit.observation:
            raise ValueError("blend.easing must name a part of the observation that is one number")
        if not isinstance(self.training.get("arguments", {}), dict):
            raise ValueError("training.arguments must be a table of names and values")
        return self
