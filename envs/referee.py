"""Running the episodes of a task that is written as `draw`, `observe`, `reward` and `endings`."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..twin import BaseState, InputError, JointState, Robot, Twin, Workcell
from ..twin.plant import unknown_base
from ..twin.support.arrays import Array, Indices, Mask, finite
from ..twin.support.errors import warn
from .collision_watch import CollisionWatch
from .conditions import RESERVED, Conditions, Episode, as_mapping, start_base
from .outcome import (
    COLLISION,
    COLLISION_ENDINGS,
    FAILURE_REWARD,
    FIRST_FAILURE,
    OBSERVATION_BOUND,
    RUNNING,
    TIME_LIMIT,
    Observations,
    Outcome,
    bounded,
    steps_in,
)
from .randomisation import Ranges
from .state import State, poses_of, rows_of, state_of

Seen = dict[str, Array]

_STARTS = {"start", "start_position", "start_quaternion"}
_MOST_DRAWS = 100  # for a start at which nothing touches


class Rules(Protocol):
    """The part of a `Task` that its author writes."""

    robot: Robot
    size: int
    dt: float
    seconds: float

    def draw(self, rng: np.random.Generator) -> Mapping[str, ArrayLike]: ...
    def observe(self, state: State, episode: Episode) -> Mapping[str, ArrayLike]: ...
    def reward(self, seen: Seen, action: Array) -> ArrayLike: ...
    def endings(self, seen: Seen) -> Mapping[str, ArrayLike]: ...
    def advance(self, state: State, episode: Episode) -> Mapping[str, ArrayLike]: ...
    def measures(self, seen: Seen) -> Mapping[str, ArrayLike]: ...


class Referee:
    """Applies an author's rules, checks what they return, and adds the time limit and collisions.

    It learns the names and shapes of everything from one trial call of each rule.

    Attributes:
        conditions: those of each simulation's episode.
        watch: what finds collisions.
        fields: the parts of an observation, with their lengths.
        ending_names: the name of each ending, by its number.
    """

    def __init__(self, rules: Rules, cell: Workcell) -> None:
        self._rules = rules
        self._steps = np.zeros(rules.size, dtype=np.int64)
        self._step_limit = steps_in(float(rules.seconds), rules.dt)
        self._twin: Twin | None = None  # a plant that is handed in is left as it is set
        self._clipped: set[str] = set()  # the parts that have been warned of
        self.watch = CollisionWatch(cell, rules.size, rules.dt)

        sample = rules.draw(np.random.default_rng(0))
        self.conditions = Conditions(rules.robot, rules.size, sample)
        self.conditions.take_draw(0, sample)
        # Two rows show up a part that lacks the batch axis.
        episode = self._episode(np.zeros(2, dtype=np.int64))
        still = np.zeros_like(episode["start"])
        joints = JointState(np.zeros(2), episode["start"], still, still, still)
        base = start_base(rules.robot, episode) or unknown_base((2,))
        seen = self._observe(state_of(joints, base), episode)
        self.fields = {name: part[0].size for name, part in seen.items()}
        self._own_endings = tuple(as_mapping(rules.endings(seen), "endings"))
        self.ending_names = tuple(dict.fromkeys([*COLLISION_ENDINGS, *self._own_endings]))
        for name in {*self._own_endings} & {"", "time limit"}:
            raise InputError(f"endings() cannot use the name {name!r}: Fieldrig keeps the time")

    def stage(
        self,
        twin: Twin,
        sims: Indices,
        rngs: Sequence[np.random.Generator],
        options: Mapping[str, Any],
        ranges: Ranges,
    ) -> dict[str, Array]:
        """Draw new episodes, put the twin at their start, and return their conditions."""
        self._twin = twin
        given_starts = sorted(options.keys() & _STARTS)
        for sim, rng in zip(sims.tolist(), rngs, strict=True):
            self._draw(sim, rng, needs_clear_start=not given_starts)
        varied = _draw_surroundings(rngs, ranges)
        known = {name: rows for name, rows in varied.items() if name in self.conditions.names}
        self.conditions.update(sims, known, "{}")
        self.conditions.update(sims, options, "options[{!r}]")
        conditions = varied | self.conditions.of(sims)
        base = start_base(self._rules.robot, conditions)
        if given_starts:
            self._refuse_touching(conditions["start"], base, f"At options[{given_starts[0]!r}]")
        if "current" in conditions and twin.water is not None:
            twin.set_current(conditions["current"], sims)
        if "payload" in conditions:
            twin.set_payload(conditions["payload"], sims=sims)
        twin.reset(conditions["start"], sims, base=base)
        self._restart(sims, conditions["start"], base and rows_of(twin.base_state(), sims))
        return conditions

    def adopt(
        self,
        state: State,
        rng: np.random.Generator,
        options: Mapping[str, Any],
        base: BaseState | None,
    ) -> dict[str, Array]:
        """Draw an episode that starts where a machine stands, and return its conditions.

        `base` is the pose on which collisions are judged, or None if it does not matter.
        """
        sims = np.arange(1)
        self._refuse_touching(state.position, base, f"As {self._rules.robot.name} stands")
        self._draw(0, rng, needs_clear_start=False)
        self.conditions.update(sims, options, "options[{!r}]")
        self.conditions.update(sims, {"start": state.position}, "{}")
        sensed = {"start_position": state.base.position, "start_quaternion": state.base.quaternion}
        for name, rows in sensed.items():
            if name in self.conditions.names and np.isfinite(rows).all():
                self.conditions.update(sims, {name: rows}, "{}")
        self._restart(sims, state.position, base)
        return self.conditions.of(sims)

    def judge(
        self, state: State, sims: Indices, actions: Array | None, base: BaseState | None
    ) -> Outcome:
        """Judge `sims` after a step with `actions`, or with None at the start of their episodes."""
        rules = self._rules
        joints = JointState(*(np.asarray(part)[sims] for part in state))
        state = state_of(joints, rows_of(state.base, sims))
        reward = np.zeros(len(sims))
        ending = np.full(len(sims), RUNNING)
        if actions is not None:
            self._steps[sims] += 1
            poses = None if base is None else poses_of(base)[sims]
            collided = self.watch.collided(sims, state.position, poses)
            changes = as_mapping(rules.advance(state, self._episode(sims)), "advance")
            self.conditions.update(sims, changes, "advance()[{!r}]")
            if "current" in changes and self._twin is not None and self._twin.water is not None:
                self._twin.set_current(self.conditions.of(sims)["current"], sims)
        seen = self._observe(state, self._episode(sims))
        observation = self._flatten(seen)
        if actions is not None:
            reward[:] = _one_each(rules.reward(seen, actions), len(sims), "reward()")
            ending = self._ending(seen, sims, collided)
            reward[ending >= FIRST_FAILURE] = FAILURE_REWARD
        return Outcome(observation, reward, ending, self._measures(seen, len(sims)))

    def _draw(self, sim: int, rng: np.random.Generator, needs_clear_start: bool) -> None:
        for _ in range(_MOST_DRAWS):
            self.conditions.take_draw(sim, self._rules.draw(rng))
            drawn = self.conditions.of(np.array([sim]))
            base = start_base(self._rules.robot, drawn)
            if not needs_clear_start or self.watch.touching(drawn["start"][0], base) is None:
                return
        when = f"At each of {_MOST_DRAWS} starts that were drawn"
        self._refuse_touching(drawn["start"], base, when)

    def _refuse_touching(self, starts: Array, base: BaseState | None, when: str) -> None:
        for row, start in enumerate(starts):
            if pair := self.watch.touching(start, base and rows_of(base, row)):
                raise InputError(f"{when}, the model has {' touching '.join(pair)}")

    def _restart(self, sims: Indices, starts: Array, base: BaseState | None) -> None:
        self._steps[sims] = 0
        self.watch.restart(sims, starts, None if base is None else poses_of(base))

    def _episode(self, sims: Indices) -> Episode:
        return self.conditions.of(sims) | {"time": self._steps[sims] * self._rules.dt}

    def _observe(self, state: State, episode: Episode) -> Seen:
        count = len(state.position)
        seen = {}
        for name, given in as_mapping(self._rules.observe(state, episode), "observe").items():
            what = f"observe()[{name!r}]"
            seen[name] = finite(given, what)
            if seen[name].shape[:1] != (count,):
                raise InputError(
                    f"{what} has shape {seen[name].shape}, but its first axis must be the batch, "
                    f"which has {count} simulations here"
                )
        if not any(part.size for part in seen.values()):
            raise InputError("observe() must return at least one number")
        return seen

    def _flatten(self, seen: Seen) -> Observations:
        widths = {name: part[0].size for name, part in seen.items()}
        if widths != self.fields:
            raise InputError(f"observe() first returned the parts {self.fields}, but now {widths}")
        for name, part in seen.items():
            largest = abs(part).max(initial=0.0)
            if largest > OBSERVATION_BOUND and name not in self._clipped:
                self._clipped.add(name)
                warn(
                    f"observe()[{name!r}] reaches {largest:.4g}, and is clipped to "
                    f"±{OBSERVATION_BOUND:g} in the observation. Divide it by its usual size"
                )
        return bounded(*(seen[name].reshape(len(seen[name]), -1) for name in self.fields))

    def _ending(self, seen: Seen, sims: Indices, collided: Mask) -> Indices:
        """A collision outranks other failures, those outrank success, and that the time limit."""
        endings = as_mapping(self._rules.endings(seen), "endings")
        if endings.keys() != {*self._own_endings}:
            raise InputError(f"endings() must return the same names each time: {self._own_endings}")
        ending = np.where(self._steps[sims] >= self._step_limit, TIME_LIMIT, RUNNING)
        for name, given in endings.items():
            what = f"endings()[{name!r}]"
            if np.asarray(given).dtype != bool:
                raise InputError(f"{what} must be truth values, not {np.asarray(given).dtype}")
            holds = _one_each(given, len(sims), what) > 0
            ending[holds & (ending < FIRST_FAILURE)] = self.ending_names.index(name)
        ending[collided] = COLLISION
        return ending

    def _measures(self, seen: Seen, count: int) -> dict[str, Array]:
        measures = {}
        for name, given in as_mapping(self._rules.measures(seen), "measures").items():
            if name in RESERVED or name in self.conditions.names:
                raise InputError(f"measures() returns {name!r}, a name that `info` has already")
            measures[name] = _one_each(given, count, f"measures()[{name!r}]").copy()
        return measures


def _one_each(given: ArrayLike, count: int, what: str) -> Array:
    values = finite(given, what)
    if values.shape != (count,):
        raise InputError(
            f"{what} has shape {values.shape}; expected ({count},): one value for each simulation"
        )
    return values


def _draw_surroundings(rngs: Sequence[np.random.Generator], ranges: Ranges) -> dict[str, Array]:
    """Draw a current, from any direction, and a payload, if the user gave ranges for them."""
    drawn = {}
    if ranges.current is not None:
        directions = np.array([rng.standard_normal(3) for rng in rngs])
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        speeds = np.array([rng.uniform(*ranges.current) for rng in rngs])
        drawn["current"] = speeds[:, None] * directions
    if ranges.payload is not None:
        drawn["payload"] = np.array([rng.uniform(*ranges.payload) for rng in rngs])
    return drawn
