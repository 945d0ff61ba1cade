"""What a training run is asked for, and each task's defaults."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from ...twin.schema import Table
from ..network import Method

FIRST_SEED = 10**9  # of training's episodes, so that none is ever one that is scored


class Settings(Table):
    """`steps` and `batch` are the recipe's unless they are given."""

    env: str
    robot: str | None = None
    algorithm: Literal["ppo", "sac"] = "ppo"
    method: Method = "scratch"
    seed: Annotated[int, Field(ge=0, le=10**6)] = 0
    steps: Annotated[int, Field(ge=1)] | None = None
    batch: Annotated[int, Field(ge=1, le=4096)] | None = None
    randomise: bool | dict[str, Any] = True


class Recipe(NamedTuple):
    steps: int
    batch: int
    rollout: int  # steps of each simulation between updates
    discount: float
    rate: float
    width: int  # of each of two hidden layers
    residual: float  # the share of an action that a residual may add


_LONG = Recipe(
    steps=400_000, batch=16, rollout=256, discount=0.995, rate=3e-4, width=64, residual=0.02
)
RECIPES = {
    "reach": Recipe(
        steps=1_000_000, batch=256, rollout=20, discount=0.9, rate=2e-3, width=128, residual=0.3
    ),
    "harvest": _LONG,
    "spray": _LONG,
    "deploy": _LONG,
    "clean": _LONG,
    "pick": _LONG,
}
