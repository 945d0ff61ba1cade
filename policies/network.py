"""A trained policy as one file: plain arrays and a JSON manifest, with no pickle."""

import json
import zipfile
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import ValidationError, model_validator

from ..envs.task import Task
from ..twin import InputError
from ..twin.arrays import Array
from ..twin.errors import problems_in
from ..twin.files import replacing
from ..twin.schema import Amount, Positive, Table

FORMAT = 1
FILE_NAME = "policy.npz"
MAX_BYTES = 256 * 2**20  # unpacked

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
    joints: tuple[str, ...]  # that its actions move
    observation: tuple[tuple[str, int], ...]  # each part's name and length
    dt: Positive

    @classmethod
    def of(cls, task: Task) -> "Fit":
        return cls(
            task=type(task).__name__,
            robot=task.robot.name,
            joints=tuple(task.robot.joint_names[joint] for joint in task.joints),
            observation=tuple(task.fields.items()),
            dt=task.dt,
        )


class Blend(Table):
    """How a network's output becomes an action.

    Attributes:
        residual: if not zero, the share of it that is added to the classical policy's action.
        easing: a part of the observation, and its value below which the output shrinks with it.
            Easing by the farness makes the goal a place of rest, whatever the weights.
    """

    residual: Amount = 0.0
    easing: tuple[str, Positive] | None = None


class Manifest(Table):
    format: Literal[1]
    env: str
    fit: Fit
    method: Method
    blend: Blend
    activation: Literal["relu"]
    output: Literal["clip", "tanh"]
    clip: Positive  # on normalised observations
    training: dict[str, Any]

    @model_validator(mode="after")
    def _blend_suits_it(self) -> Self:
        if (self.method == "residual") != (self.blend.residual > 0):
            raise ValueError("a residual policy, and no other, has a blend.residual")
        if self.blend.easing and (self.blend.easing[0], 1) not in self.fit.observation:
            raise ValueError("blend.easing must name a part of the observation that is one number")
        return self


@dataclass
class Network:
    """A multilayer perceptron. `layers` holds each one's weights, outputs × inputs, and biases."""

    manifest: Manifest
    mean: Array
    deviation: Array
    layers: list[tuple[Array, Array]]

    def __call__(self, observations: Array) -> Array:
        manifest = self.manifest
        values = ((observations - self.mean) / self.deviation).clip(-manifest.clip, manifest.clip)
        for weights, biases in self.layers[:-1]:
            values = np.maximum(values @ weights.T + biases, 0.0)
        values = values @ self.layers[-1][0].T + self.layers[-1][1]
        return np.tanh(values) if manifest.output == "tanh" else values.clip(-1.0, 1.0)

    def save(self, file: Path) -> None:
        manifest = np.frombuffer(self.manifest.model_dump_json(indent=1).encode(), np.uint8)
        arrays: dict[str, Any] = {
            "manifest": manifest,
            "mean": self.mean,
            "deviation": self.deviation,
        }
        for index, (weights, biases) in enumerate(self.layers):
            arrays |= {f"weights_{index}": weights, f"biases_{index}": biases}
        with replacing(file) as scratch:
            np.savez_compressed(scratch, **arrays)


def load_network(place: Path) -> Network:
    """Read a policy's file, or the folder that holds it."""
    file = place / FILE_NAME if place.is_dir() else place
    try:
        with zipfile.ZipFile(file) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
                raise InputError(f"{file}: over the limit of {MAX_BYTES >> 20} MiB")
        with np.load(file, allow_pickle=False) as stored:
            arrays = dict(stored)
        stated = json.loads(arrays.pop("manifest").tobytes())
        if stated["format"] > FORMAT:
            raise InputError(
                f"{file}: format {stated['format']} comes from a newer Fieldrig; this one reads "
                f"up to {FORMAT}"
            )
        layers = [
            (arrays[f"weights_{i}"], arrays[f"biases_{i}"]) for i in range(len(arrays) // 2 - 1)
        ]
        network = Network(
            Manifest.model_validate(stated), arrays["mean"], arrays["deviation"], layers
        )
        sound = _is_sound(network)
    except InputError:
        raise
    except ValidationError as error:
        problems = [f"{'.'.join(map(str, p['loc']))}: {p['msg']}" for p in error.errors()]
        raise problems_in(file, problems) from error
    except Exception as error:  # a damaged archive trips its readers in many ways
        cause = getattr(error, "strerror", None) or f"damaged, or no policy of Fieldrig's ({error})"
        raise InputError(f"{file}: {cause}") from error
    if not sound:
        raise InputError(f"{file}: damaged: its weights are not finite, or do not fit its manifest")
    return network


def _is_sound(network: Network) -> bool:
    fit, layers = network.manifest.fit, network.layers
    inputs = sum(length for _, length in fit.observation)
    widths = [inputs, *(len(biases) for _, biases in layers[:-1]), len(fit.joints)]
    shapes = [(inputs,)] * 2 + [s for n, m in pairwise(widths) for s in ((m, n), (m,))]
    arrays = [network.mean, network.deviation, *(array for layer in layers for array in layer)]
    return (
        [array.shape for array in arrays] == shapes
        and all(array.dtype.kind == "f" and np.isfinite(array).all() for array in arrays)
        and bool(network.deviation.min() > 0)
    )
