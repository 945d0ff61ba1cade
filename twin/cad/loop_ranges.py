"""Finding how far the driven joints of a linkage can go."""

import itertools
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Mask
from .linkage import SLACK, STRIDE, Linkage

# Of the firmest hold that the drives have on the other joints. For a four-bar, this is where two
# links come within about 5° of a straight line.
DEAD_POINT = 0.08
_LONGEST_STROKE = 2.0  # of the linkage's size: how far a slide without limits is tried
_LEAST_KEPT = 0.7  # of a range: what a box must keep, to stand in for a limit on several drives
_MOST_CORNERS = 64
_INNER_POSES = 16
_LEAST_SHRINK = 0.98
_MOST_SHRINK = 0.85


class Stop(NamedTuple):
    """Where a motion ends: the share of the way that it went, and what stopped it, if anything."""

    share: float
    cause: str = ""


class Travel(NamedTuple):
    """The range of each driven joint, scaled, and what narrows it ("" if nothing does)."""

    lower: Array
    upper: Array
    causes: list[str]


class DrivenLinkage:
    """A linkage whose driven joints are chosen.

    Attributes:
        home: the first of the given poses that is well clear of a dead point.
        unheeded: the joints whose limits `travel` has left for the robot's checks to keep.
    """

    def __init__(self, linkage: Linkage, driven: Mask, poses: list[Array]) -> None:
        self._linkage = linkage
        self._driven = driven
        self._rank = linkage.rank(poses[0])
        self._least_hold = DEAD_POINT * max(map(self._hold, poses))
        self.home = next(x for x in poses if self._hold(x) >= 1.2 * self._least_hold)
        self.unheeded = np.zeros(len(driven), bool)

    def travel(self) -> Travel:
        """Return a box of driven positions in which the loops close, clear of dead points.

        It keeps the followers within their limits too. But the limit of a joint that several
        drives move cuts across the box, and is left unheeded if it would cost most of a range.
        """
        strict = self._box()
        linkage = self._linkage
        freedoms = linkage.freedoms(self.home)
        ratios = freedoms @ np.linalg.pinv(freedoms[self._driven])
        shared = (np.sum(abs(ratios) > SLACK, axis=1) > 1) & np.isfinite(linkage.lower)
        if shared.any() and any(strict.causes):
            self.unheeded = shared
            wide = self._box()
            if (strict.upper - strict.lower < _LEAST_KEPT * (wide.upper - wide.lower)).any():
                return wide
            self.unheeded = np.zeros_like(shared)
        return strict

    def _box(self) -> Travel:
        linkage = self._linkage
        home = self.home[self._driven]
        limits = np.array([linkage.lower, linkage.upper])[:, self._driven]
        is_hinge = np.array([joint.kind == "hinge" for joint in linkage.joints])[self._driven]
        farthest = np.where(is_hinge, np.pi, _LONGEST_STROKE)
        extents = np.where(np.isinf(limits), [-farthest, farthest], limits - home)
        causes = np.full(extents.shape, "", dtype=object)
        for side, joint in np.ndindex(extents.shape):
            stop = self._move(extents[side, joint] * np.eye(len(home))[joint], 1e-7)
            extents[side, joint] *= stop.share
            causes[side, joint] = stop.cause
        if len(home) > 1:
            self._shrink_to_corners(extents, causes)
        narrowed = causes != ""
        # A joint without limits keeps none only if it goes all the way in both directions.
        kept = ~narrowed & (np.isfinite(limits) | ~narrowed.any(axis=0))
        lower, upper = np.where(kept, limits, home + extents)
        said = [" and ".join(dict.fromkeys(filter(None, pair))) for pair in causes.T]
        return Travel(lower, upper, said)

    def _shrink_to_corners(self, extents: Array, causes: Array) -> None:
        """Shrink the box, in place, until its corners and some other poses can be reached."""
        count = extents.shape[1]
        joints = np.arange(count)
        random = np.random.default_rng(0)
        if 2**count <= _MOST_CORNERS:
            corners = np.array(list(itertools.product((-1.0, 1.0), repeat=count)))
        else:
            corners = random.choice((-1.0, 1.0), (_MOST_CORNERS, count))
        inner = random.uniform(-1, 1, (_INNER_POSES, count))
        waiting = [*corners, *(inner / abs(inner).max(axis=1, keepdims=True))]
        while waiting:
            factors = np.ones_like(extents)
            failed = []
            for heading in waiting:
                sides = (heading > 0).astype(int)
                stop = self._move(abs(heading) * extents[sides, joints], 0.01)
                if stop.cause and abs(extents[sides, joints]).max() > 1e-6:
                    failed.append(heading)
                    factor = np.clip(stop.share, _MOST_SHRINK, _LEAST_SHRINK)
                    factors[sides, joints] = np.minimum(factors[sides, joints], factor)
                    causes[sides, joints] = f"{stop.cause}, when the drives move together"
            extents *= factors
            waiting = failed

    def _move(self, change: Array, precision: float) -> Stop:
        """Move the driven joints from home by `change`, in a straight line, as far as they go."""
        x = self.home
        done = 0.0
        stride = STRIDE
        while done < 1.0:
            jacobian = self._linkage.errors(x)[1]
            left, values, right = self._followers_svd(jacobian)
            rates = np.zeros(len(x))
            rates[self._driven] = change
            rates[~self._driven] = -right.T @ (left.T @ jacobian @ rates / values)
            share = min(1.0 - done, stride / max(abs(rates).max(), 1e-12))
            moved = self._linkage.closed(x + share * rates, ~self._driven)
            cause = "a dead point" if moved is None else self._obstacle(moved, left, right)
            if moved is not None and not cause:
                x = moved
                done += share
            elif stride < precision:
                return Stop(done, cause)
            else:
                stride /= 2
        return Stop(1.0)

    def _obstacle(self, x: Array, left: Array, right: Array) -> str:
        """Say what forbids a pose. `left` and `right` are the last pose's singular vectors."""
        linkage = self._linkage
        for joint in np.flatnonzero(~(linkage.within_limits(x) | self.unheeded)):
            return f"the limit of {linkage.joints[joint].name!r}"
        followers = linkage.errors(x)[1][:, ~self._driven]
        has_flipped = np.linalg.det(left.T @ followers @ right.T) <= 0
        return "a dead point" if has_flipped or self._hold(x) < self._least_hold else ""

    def _hold(self, x: Array) -> float:
        """Return how firmly the driven joints fix the others, which is zero at a dead point."""
        _, values, _ = self._followers_svd(self._linkage.errors(x)[1])
        return float(values.min(initial=1.0))

    def _followers_svd(self, jacobian: Array) -> tuple[Array, Array, Array]:
        left, values, right = np.linalg.svd(jacobian[:, ~self._driven], full_matrices=False)
        return left[:, : self._rank], values[: self._rank], right[: self._rank]
