"""The force model of a rope that is being laid: its tension, and its bow in a current."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from mujoco.batch import Batch

from ...physics.force_model import ForceModel, Setup, register_force
from ...physics.sea import flow_at
from ...physics.simulations import frozen_copy
from ...support.arrays import Array, Indices, Mask, Records
from ...support.compiled import kernel
from .bow import (
    LONGEST_BOW,
    SPAN,
    bowed_tension,
    catenary,
    inner_points,
    pull_on_end,
    set_span,
    surplus,
)
from .layout import CLAMP, GANTRY, RING, Layout, Points
from .rope import SHUT, Rope, move_tool
from .table import Rings

DRAG_COEFFICIENT = 1.2


@register_force("rings")
class RopePull(ForceModel):
    """Moves the rope with the tool, and loads the ring and the gantry with its pull.

    Attributes:
        rope: every simulation's rope.
    """

    Settings = Rings
    replaces_contacts = True  # the cleats' shapes are for collision checks; the rope feels them

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.rope = Rope(Layout(setup.settings), setup.size)
        self._seas = setup.seas
        self._wet = setup.water is not None
        self._drag_width = 0.5 * DRAG_COEFFICIENT * setup.settings.rope_diameter  # m

    def attach(self, batch: Batch) -> None:
        layout = self.rope.layout
        self._qpos = batch.qpos
        self._time = batch.time
        self.bound = (
            self.robot.joint_map.positions,
            self.robot.joint_map.dofs,
            layout.origin,
            layout.along,
            SHUT * self.robot.upper[CLAMP],
            self._wet,
            self._drag_width,
            np.zeros(self.rope.wraps.shape[1], SPAN),  # room to work in
            self._seas,
            batch.time,
            batch.qpos,
            batch.qfrc_applied,
            *self.rope.arrays,
        )

    def reset(self, sims: Indices) -> None:
        """Lead the rope from its anchor to the tool, round no cleat."""
        for sim in sims:
            q = self._qpos[sim, self.robot.joint_map.positions[:CLAMP]]
            self.rope.lay(sim, self.rope.layout.route(0, q))

    def begin_period(self) -> None:
        """Clear the contact sensor, which tells of one control period at a time."""
        self.rope.ropes["touched"] = 0

    def apply(self, sims: Indices) -> None:
        _apply(sims, *self.bound)

    def line_points(self, sim: int) -> list[Array]:
        corners = self.rope.points(sim)
        if not self._wet:
            return [corners]
        points = []
        for start, span, tension in zip(corners[:-1], *self._bows(sim), strict=True):
            points += [start, *(start + inner_points(span, tension))]
        return [np.array([*points, corners[-1]])]

    def rope_spans(self, sim: int) -> tuple[Array, Array]:
        if not self._wet:
            return self.rope.spans(sim)
        spans, tensions = self._bows(sim)
        lengths = [catenary(*bow)[0] for bow in zip(spans, tensions, strict=True)]
        return np.array(lengths), tensions

    def _bows(self, sim: int) -> tuple[Records, Array]:
        """Return each `SPAN` of a rope, and its tension (N) in the flow."""
        rope = self.rope.ropes[sim]
        lengths, tensions = self.rope.spans(sim)
        spans = np.zeros(len(lengths), SPAN)
        wraps = self.rope.wraps[sim]
        _set_spans(spans, 0, rope, wraps, self._seas[sim], self._time[sim], self._drag_width)
        first_free = min(rope["first_free"], rope["last"])
        tensions[first_free:], _ = _free_rope(rope, spans[first_free:])
        # Between two cleats that hold it, the rope has a fixed length.
        teeth = 2 * np.flatnonzero(self.rope.held[sim]) + 2
        for start, end in pairwise([0, *teeth[teeth <= first_free]]):
            stiffness = rope["stiffness"] / lengths[start:end].sum()
            tensions[start:end] = bowed_tension(spans[start:end], tensions[start], stiffness)
        return spans, tensions

    def tool_contact(self) -> Mask:
        return self.rope.ropes["touched"] > 0

    def save(self) -> dict[str, Any]:
        return {"rope": tuple(frozen_copy(array) for array in self.rope.arrays)}

    def load(self, saved: dict[str, Any]) -> None:
        for live, array in zip(self.rope.arrays, saved["rope"], strict=True):
            live[...] = array


@kernel
def _apply(
    sims: Indices,
    addresses: Indices,
    dofs: Indices,
    origin: complex,
    along: complex,
    shut_at: float,
    wet: bool,
    drag_width: float,
    spans: Records,
    seas: Records,
    time: Array,
    qpos: Array,
    qfrc: Array,
    ropes: Records,
    wraps: Records,
    pegs: Points,
    held: Array,
) -> None:
    for sim in sims:
        # Points in the rings' plane are complex numbers.
        rope = ropes[sim]
        turn = np.exp(1j * qpos[sim, addresses[RING]])
        tool = turn * (origin + qpos[sim, addresses[GANTRY]] * along)
        shut = qpos[sim, addresses[CLAMP]] >= shut_at
        move_tool(rope, wraps[sim], pegs[sim], held[sim], tool, shut)

        wrap = wraps[sim, rope.last]
        if wet:
            first = min(rope.first_free, rope.last)
            free = spans[first : rope.last + 1]
            _set_spans(free, first, rope, wraps[sim], seas[sim], time[sim], drag_width)
            rope.tension, rope.surplus = _free_rope(rope, free)
            x, y, _ = pull_on_end(spans[rope.last], rope.tension)
            pull = complex(x, y)
        else:
            pull = rope.tension * (wrap.at - tool) / max(abs(wrap.at - tool), 1e-9)
        ring_torque = (tool.conjugate() * pull).imag
        gantry_force = ((turn * along).conjugate() * pull).real
        qfrc[sim, dofs[RING]] += ring_torque
        qfrc[sim, dofs[GANTRY]] += gantry_force


@kernel
def _set_spans(
    spans: Records,
    first: int,
    rope: Records,
    wraps: Records,
    sea: Records,
    time: float,
    drag_width: float,
) -> None:
    """Describe the spans that follow one another from the wrap `first`."""
    for row in range(len(spans)):
        index = first + row
        start = wraps[index].at
        end = wraps[index + 1].at if index < rope.last else rope.tool
        chord = end - start
        middle = start + chord / 2
        flow, _ = flow_at(sea, (middle.real, middle.imag, 0.0), time)
        drag_factor = sea.density * drag_width
        set_span(spans[row], (chord.real, chord.imag, 0.0), flow, drag_factor)


@kernel
def _free_rope(rope: Records, spans: Records) -> tuple[float, float]:
    """Return the tension (N) of the rope that no cleat holds, and its `surplus` (m)."""
    if rope.free_length > 0.0:
        gripped_stiffness = rope.stiffness / (rope.free_length + rope.surplus)
        return bowed_tension(spans, rope.straight_tension, gripped_stiffness), rope.surplus
    straight_length = 0.0
    for span in spans:
        straight_length += math.hypot(span.along, span.across)
    drawn_out = surplus(spans, rope.drag)
    most = (LONGEST_BOW - 1.0) * straight_length
    if drawn_out <= most:
        return rope.drag, drawn_out
    # The rope has stopped running out, and stretches instead.
    stopped_stiffness = rope.stiffness / (straight_length + most)
    slack_tension = rope.drag - stopped_stiffness * most
    return bowed_tension(spans, slack_tension, stopped_stiffness), most
