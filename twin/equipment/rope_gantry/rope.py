"""A rope that a tool leads among pegs: a taut string, which catches on what it is swept across."""

import math

import numpy as np

from ...support.arrays import Array, Indices, Mask, Records
from ...support.compiled import helper, kernel
from ...support.vectors import clamp
from .layout import Layout, Points

SHUT = 0.9  # the clamp grips the rope beyond this share of its travel

# A place where the rope lies on a peg. The first wrap of a rope is its anchor.
WRAP = np.dtype(
    [
        ("peg", "i8"),  # -1 for the anchor
        ("side", "f8"),  # 1 if the rope turns left here, and -1 if it turns right
        ("at", "c16"),  # m
        ("distance", "f8"),  # m along the rope from the anchor
    ]
)
ROPE = np.dtype(
    [
        ("tool", "c16"),  # m: where the rope leaves the tool
        ("last", "i8"),  # the index of the wrap nearest to the tool
        ("rounded", "i8"),  # how many cleats the rope goes round, in their order
        ("touched", "i8"),  # 1 once the tool has touched a cleat
        ("stiffness", "f8"),  # N for a strain of 1
        ("drag", "f8"),  # N: the tension while the clamp is open
        ("clearance", "f8"),  # m: the tool touches a cleat when their centres are this near
        ("tension", "f8"),  # N, at the tool
        ("gripped_at", "f8"),  # m: the rope's length when the clamp shut
        ("free_length", "f8"),  # m of rope that can stretch; 0 while the clamp is open
        ("first_free", "i8"),  # the index of the wrap at which that rope starts
        ("surplus", "f8"),  # m that a current had drawn out while the clamp was last open
        ("straight_tension", "f8"),  # N if no current bowed the rope; negative if it is slack
    ]
)


class Rope:
    """The rope of each simulation.

    While the clamp is open, rope runs in and out against a light drag. While it is shut, the rope
    between the tool and the last tight outer cleat stretches. Each outer cleat has teeth, which
    keep the greatest tension that has reached them.

    Attributes:
        layout: Where the rail and the cleats are.
        pegs: Both ends of each cleat (m), for each simulation.
        held: The tension (N) behind each cleat's teeth, for each simulation.
        wraps: The `WRAP` records of each rope, from its anchor towards the tool.
        ropes: A `ROPE` record for each simulation.
        arrays: `ropes`, `wraps`, `pegs` and `held`, in the order that the kernels take them.
    """

    def __init__(self, layout: Layout, size: int) -> None:
        self.layout = layout
        rings = layout.rings
        self.pegs = np.tile(layout.pegs(), (size, 1))
        self.held = np.zeros((size, layout.count))
        self.wraps = np.zeros((size, 4 * layout.count + 8), WRAP)
        self.wraps["at"][:, 0] = layout.anchor
        self.wraps["peg"][:, 0] = -1
        self.ropes = np.zeros(size, ROPE)
        self.ropes["stiffness"] = rings.rope_stiffness
        self.ropes["drag"] = rings.pay_out_tension
        self.ropes["clearance"] = (rings.tool_diameter + rings.thickness) / 2
        self.arrays = (self.ropes, self.wraps, self.pegs, self.held)

    def lay(self, sim: int, route: Points, tension: float = 0.0) -> None:
        """Start a rope afresh along a route, with this tension (N) behind the cleats on the way."""
        rope = self.ropes[sim]
        rope["tool"] = route[0]
        rope["last"] = 0
        rope["free_length"] = 0.0
        rope["surplus"] = 0.0
        self.held[sim] = 0.0
        _follow(sim, route, *self.arrays)
        self.held[sim, : rope["rounded"] : 2] = tension
        _follow(sim, route[-1:], *self.arrays)  # finds which part those cleats leave free
        rope["touched"] = 0

    def move(self, sims: Indices, tools: Points, shut: Mask) -> None:
        """Move the tools of these simulations to new places, each with its clamp shut or open."""
        _move_all(sims, tools, shut, *self.arrays)

    def points(self, sim: int) -> Array:
        """Return the rope's corners (m), from the anchor to the tool."""
        last = self.ropes["last"][sim]
        corners = np.append(self.wraps["at"][sim, : last + 1], self.ropes["tool"][sim])
        return np.column_stack([corners.real, corners.imag, np.zeros(len(corners))])

    def spans(self, sim: int) -> tuple[Array, Array]:
        """Return the length (m) and the tension (N) of each piece, in still water."""
        lengths = np.linalg.norm(np.diff(self.points(sim), axis=0), axis=1)
        tensions = np.full(len(lengths), max(self.ropes["straight_tension"][sim], 0.0))
        for cleat in np.flatnonzero(self.held[sim])[::-1]:
            tensions[: 2 * cleat + 2] = self.held[sim, cleat]
        return lengths, tensions


@helper
def _cross(one: complex, other: complex) -> float:
    return one.real * other.imag - one.imag * other.real


@helper
def _first_swept(pegs: Points, pivot: complex, start: complex, end: complex, skip: int) -> int:
    """Return the first peg that a string from `pivot` meets as its end moves, or -1."""
    side = math.copysign(1.0, _cross(start - pivot, end - pivot))
    first = -1
    for peg in range(len(pegs)):
        to_peg = pegs[peg] - pivot
        if (
            side * _cross(start - pivot, to_peg) > 0.0
            and side * _cross(to_peg, end - pivot) >= 0.0
            and side * _cross(end - start, pegs[peg] - start) > 0.0
            and peg != skip
            and (first < 0 or side * _cross(to_peg, pegs[first] - pivot) > 0.0)
        ):
            first = peg
    return first


@helper
def _sweep(rope: Records, wraps: Records, pegs: Points, end: complex) -> None:
    """Move the end of the rope to `end`, wrapping it on pegs and lifting it off them."""
    start = rope.tool
    skipped_peg = -1
    for _ in range(len(wraps)):
        wrap = wraps[rope.last]
        peg = _first_swept(pegs, wrap.at, start, end, skipped_peg)
        incoming = wrap.at - wraps[max(rope.last - 1, 0)].at
        ahead = ((end - wrap.at) * incoming.conjugate()).real > 0.0
        if peg >= 0 and rope.last + 1 < len(wraps):
            rope.last += 1
            caught = wraps[rope.last]
            to_peg = pegs[peg] - wrap.at
            caught.peg = peg
            caught.at = pegs[peg]
            caught.distance = wrap.distance + abs(to_peg)
            caught.side = math.copysign(1.0, _cross(to_peg, end - caught.at))
            start = caught.at + to_peg * (abs(end - caught.at) / abs(to_peg))
            skipped_peg = wrap.peg
        elif ahead and wrap.side * _cross(incoming, end - wrap.at) < 0.0:
            # The rope has straightened at its last peg, and lifts off it.
            rope.last -= 1
            start = wrap.at + incoming * (abs(end - wrap.at) / abs(incoming))
            skipped_peg = wrap.peg
        else:
            break


@helper
def _touches(pegs: Points, start: complex, end: complex, clearance: float) -> bool:
    """Return whether the tool comes within `clearance` (m) of a cleat between two points."""
    steps = int(abs(end - start) / clearance * 2) + 1
    for cleat in range(0, len(pegs), 2):
        cleat_axis = pegs[cleat + 1] - pegs[cleat]
        offset = end - pegs[cleat]
        # A rough test first, which skips the cleats that are far away.
        near = 2 * (abs(cleat_axis.real) + abs(cleat_axis.imag) + steps * clearance)
        if abs(offset.real) + abs(offset.imag) > near:
            continue
        for step in range(steps):
            tool = offset + (start - end) * (step / steps)
            if abs(tool - cleat_axis * clamp((tool / cleat_axis).real, 0.0, 1.0)) < clearance:
                return True
    return False


@kernel
def move_tool(
    rope: Records, wraps: Records, pegs: Points, held: Array, tool: complex, shut: bool
) -> None:
    """Move one rope's tool, and update its wraps, its tension and what its cleats hold."""
    if _touches(pegs, rope.tool, tool, rope.clearance):
        rope.touched = 1
    _sweep(rope, wraps, pegs, tool)
    rope.tool = tool
    in_order = 0
    while in_order < rope.last and wraps[in_order + 1].peg == in_order:
        in_order += 1
    rope.rounded = in_order // 2
    for cleat in range(rope.rounded, len(held)):
        held[cleat] = 0.0
    length = wraps[rope.last].distance + abs(tool - wraps[rope.last].at)
    # The rope stretches only between the tool and the last cleat that holds it.
    locked = rope.rounded - 1
    while locked >= 0 and held[locked] == 0.0:
        locked -= 1
    if not shut or rope.free_length == 0.0:
        rope.first_free = 2 * locked + 2
    pay_out_tension = rope.drag
    if not shut:
        rope.straight_tension = pay_out_tension
        rope.tension = pay_out_tension
        rope.free_length = 0.0
        return
    if rope.free_length == 0.0:
        rope.gripped_at = length
        rope.free_length = max(length - wraps[rope.first_free].distance, 1e-3)
    slack = rope.surplus
    elongation = length - rope.gripped_at - slack
    stretching = rope.stiffness * elongation / (rope.free_length + slack)
    rope.straight_tension = pay_out_tension + stretching
    rope.tension = max(rope.straight_tension, 0.0)
    for cleat in range(0, rope.rounded, 2):
        if wraps[2 * cleat + 2].distance >= rope.gripped_at - rope.free_length - 1e-9:
            held[cleat] = max(held[cleat], rope.tension)


@kernel
def _follow(
    sim: int, route: Points, ropes: Records, wraps: Records, pegs: Points, held: Array
) -> None:
    for point in route:
        move_tool(ropes[sim], wraps[sim], pegs[sim], held[sim], point, False)


@kernel
def _move_all(
    sims: Indices,
    tools: Points,
    shut: Mask,
    ropes: Records,
    wraps: Records,
    pegs: Points,
    held: Array,
) -> None:
    for row, sim in enumerate(sims):
        move_tool(ropes[sim], wraps[sim], pegs[sim], held[sim], tools[row], shut[row])
