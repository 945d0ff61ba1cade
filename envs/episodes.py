"""Running a task on its twin or on a machine: what `Env` and `VectorEnv` have in common."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..twin import InputError, JointState, Plant, SimulationError, Twin
from ..twin.plant import POSITION
from ..twin.rendering.camera import Camera, Image
from ..twin.support.arrays import Array, Indices
from ..twin.support.errors import unknown_name
from .outcome import DIVERGED, FAILURE_REWARD, Outcome
from .randomisation import Randomiser, Ranges
from .scenery import OPACITY, add_scenery
from .task import Task

RENDER_MODES = ["rgb_array"]


class Episodes:
    """Steps a task's simulations, or the one plant that it was handed.

    Attributes:
        task: what is to be done.
        plant: what the task runs on.
        twin: the task's own batch of simulations, or None if it was handed a plant.
        everyone: the indices of all simulations.
        state: the joints as the sensors last gave them, with a batch axis; None before a reset.
    """

    def __init__(self, task: Task, plant: Plant | None, render_mode: str | None, threads: int = 0):
        if render_mode is not None and render_mode not in RENDER_MODES:
            raise unknown_name("render mode", render_mode, RENDER_MODES)
        self.task = task
        self.everyone = np.arange(task.size)
        self.twin: Twin | None = None
        if plant is None:
            plant = self.twin = task.make_twin(threads)
        elif plant.robot.joint_names != task.robot.joint_names:
            raise InputError(f"The task is for {task.robot!r}, but the plant is {plant.robot!r}")
        elif task.axes and not plant.robot.is_vehicle:
            raise InputError(f"The task commands thrust, but {plant.robot.name} has no thrusters")
        elif getattr(plant, "batch_size", None) is not None:
            raise InputError("plant must be a single plant, not a batch")
        self._randomiser: Randomiser | None = None
        if task.ranges != Ranges():
            if self.twin is None:
                raise InputError("Only the task's own twin can be randomised, not a given plant")
            by_position = self.twin.mode_codes(task.joint_modes) == POSITION
            self._randomiser = Randomiser(self.twin, task.ranges, by_position)
        self.plant = task.plant = plant
        self.state: JointState | None = None
        self._over = False  # a machine does not move again until the next reset
        self._camera: Camera | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the camera, which a copy makes anew. Refuse to copy a machine."""
        if not isinstance(self.plant, Twin):
            raise InputError(
                f"This environment is on a wire to {self.plant.robot.name}, and a machine cannot "
                "be copied or pickled. Make a second environment without plant=, and copy that"
            )
        return vars(self) | {"_camera": None}

    def reset(
        self, sims: Indices, rngs: Sequence[np.random.Generator], options: dict[str, Any] | None
    ) -> tuple[Outcome, dict[str, Array]]:
        """Start episodes, and return their first outcome and their conditions."""
        task = self.task
        options = options or {}
        for key in options.keys() - set(task.options):
            raise unknown_name("reset option", str(key), task.options)
        if self.twin is None:
            self._over = True
            self.state = _as_batch(self.plant.reset())
            conditions = task.adopt(self.state, rngs[0], options)
        else:
            if task.robot.config.sensors is not None:
                self.twin.seed_sensors([rng.integers(2**63) for rng in rngs], sims)
            varied = self._randomiser.draw(sims, rngs) if self._randomiser else {}
            conditions = task.stage(self.twin, sims, rngs, options) | varied
            self.state = self.twin.read()
            if self._randomiser:
                self._randomiser.settle(sims, self.state)
                self.state = self._randomiser.sensed(self.state, sims)
        outcome = task.judge(self.state, sims, stepped=False)
        self._over = False
        return outcome, conditions

    def step(self, actions: Array) -> Outcome:
        if self.state is None or self._over:
            raise InputError("No episode is running: call reset() before step()")
        if self.twin is None:
            return self._step_machine(self.state, actions)
        command = self.task.command(actions)
        modes = self.task.joint_modes
        thrust = self.task.thrust if self.task.axes else None
        try:
            if randomiser := self._randomiser:
                thrust = None if thrust is None else randomiser.delayed_thrust(thrust)
                state = self.twin.step(randomiser.delayed(command), modes, thrust)
                self.state = randomiser.sensed(state, self.everyone)
            else:
                self.state = self.twin.step(command, modes, thrust)
        except SimulationError as error:
            return self._fail(self.twin.read(), list(error.simulations), DIVERGED)
        return self.task.judge(self.state, self.everyone, stepped=True)

    def halt(self) -> None:
        """Stop a plant that was handed in. It stays open, because it belongs to the caller."""
        if self.twin is None:
            self.plant.stop()

    def camera(self, *size: int, opacity: float = OPACITY) -> Camera:
        """Return the camera that renders.

        The first call makes it, and may give its size, and the opacity of the task's scene.
        """
        if self._camera is None:
            task = self.task
            water = task.water
            submerged = water is not None and (water.surface is None or task.robot.is_vehicle)
            scenery = None
            if task.scene is not None:
                scenery = partial(add_scenery, task.workcell.scene, opacity=opacity)
            self._camera = Camera(task.robot, submerged, *size, scenery=scenery)
            if task.azimuth is not None:
                self._camera.view.azimuth = task.azimuth
        return self._camera

    def render(self, sim: int) -> Image:
        if self.state is None:
            raise InputError("Call reset() before render()")
        task = self.task
        camera = self.camera()
        task.aim(camera, sim)
        markers = task.markers(sim)
        if self.twin is not None:
            return camera.shoot_twin(self.twin, sim, markers)
        base = self.plant.read_base() if task.robot.is_floating else None
        return camera.shoot(self.state.position[0], markers, base)

    def close(self) -> None:
        self.halt()
        if self._camera is not None:
            self._camera.close()
            self._camera = None

    def _step_machine(self, state: JointState, actions: Array) -> Outcome:
        task = self.task
        try:
            command = task.command(actions)[0]
            failure = task.foresee(state, command)
            if not failure:
                self.plant.await_operator()
                # A user's own plant need not know of thrust, unless it is a vehicle.
                thrust = (task.thrust[0],) if task.axes else ()
                self.state = state = _as_batch(self.plant.step(command, task.joint_modes, *thrust))
        except InputError:
            self.halt()
            if not np.isfinite(actions).all():
                self.plant.abort("The policy returned an action that is no number")
            raise
        except SimulationError:  # the plant that was handed in is a twin
            failure = DIVERGED
        if failure:
            self._finish()
            return self._fail(_as_batch(self.plant.read()), [0], failure)
        try:
            outcome = task.judge(state, self.everyone, stepped=True)
        except BaseException as error:
            # The machine is moving, and a user's task may raise anything.
            self._over = True
            self.plant.abort(f"The task ended in {error!r}")
            raise
        if outcome.ending[0]:
            self._finish()
        return outcome

    def _finish(self) -> None:
        self.halt()
        self._over = True

    def _fail(self, state: JointState, sims: list[int], ending: int) -> Outcome:
        """Judge a step, but end some episodes with a failure that the task cannot see."""
        self.state = state
        outcome = self.task.judge(state, self.everyone, stepped=True)
        outcome.ending[sims] = ending
        outcome.reward[sims] = FAILURE_REWARD
        return outcome


def _as_batch(state: JointState) -> JointState:
    return JointState(*(np.asarray(part)[None] for part in state))
