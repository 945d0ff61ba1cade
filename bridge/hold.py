"""Keeping a machine where it is, from arming until disarming, whenever nothing leads it."""

import contextlib
from functools import partial

import numpy as np

from ..twin import HardwareError
from ..twin.model.vehicle_config import AXES
from ..twin.support.arrays import Array, Mask
from .client import Client
from .safety.supervisor import Feedback
from .safety.whereabouts import NOISE, Whereabouts

LONGEST_GAP = 0.25  # s between frames to an armed machine, unless its watchdog asks for less
GAP_MARGIN = 0.015  # s: a repeat is begun this much sooner, since no timer is exact
HALT_TRIES = 3
HALT_PAUSE = 0.005  # s before another try, in which an adapter's queue can empty
HALT_FAILED = "The halt did not get through, so the machine may be moving"
NEUTRAL_PATIENCE = 0.5  # s for a vehicle to confirm neutral thrust
NEUTRAL_PAUSE = 0.02  # s between the tries
NEUTRAL_UNCONFIRMED = "The vehicle did not confirm neutral thrust, so it may still be driving"
OUTAGE = 0.5  # s without a frame, after which a drive may have let go and been moved


def longest_gap(client: Client) -> float:
    """Return how long (s) a client's machine may go without a frame."""
    return min(LONGEST_GAP, (client.watchdog or np.inf) / 2) - GAP_MARGIN


def hold_period(client: Client) -> float:
    return max(min(client.hold_period, longest_gap(client)), 0.001)


class Hold:
    """Repeats a fixed position, or zero speed, at the map's period. Nothing else is repeated.

    Attributes:
        active: whether the machine is being held.
        whereabouts: where its joints are taken to be, and their last targets.
    """

    def __init__(self, client: Client) -> None:
        self.active = False
        self.whereabouts = Whereabouts(client.limits, client.dt)
        self._client = client
        self._clock = client.clock
        self._longest_gap = longest_gap(client)
        self.period = hold_period(client)
        self._due = np.inf
        self._sent_at = np.inf  # when a frame last got through
        self._interrupted = False  # whether the hold has lapsed since the last reading
        self._former_places = np.full(len(client.held), np.nan)  # of joints that were let go
        self._failing_since: float | None = None
        self._sending = False
        self._coasting = client.halts_by_speed
        self._may_be_thrusting = False

    @property
    def due(self) -> float:
        """The time of the next repeat."""
        return self._due if self.active else np.inf

    @property
    def starting_places(self) -> Array:
        """Where new motion begins: where the joints are held, whatever they read just now."""
        where = self.whereabouts
        return np.where(
            self._client.limits.by_position & ~self._coasting, where.aims, where.believed
        )

    def begin(self) -> None:
        self.active = True
        self._due = self._clock.now()
        self._sent_at = self._due
        self._failing_since = None

    def end(self) -> None:
        self.active = False
        self._coasting = self._client.halts_by_speed
        self.let_go(np.ones_like(self.whereabouts.held))

    def take(self, places: Array) -> None:
        """Begin to hold the joints that are not yet held, wherever `places` is a number."""
        self.whereabouts.take(places)
        self._client.held = self.whereabouts.held

    def let_go(self, joints: Mask) -> None:
        self.whereabouts.let_go(joints)
        self._client.held = self.whereabouts.held

    def forget_former_places(self) -> None:
        """Let joints that are not held be taken wherever they are, as the user asks by arming."""
        self._former_places[:] = np.nan

    def within_limits(self, places: Array) -> Array:
        """Return the places, with NaN for any at which a target could not keep its joint."""
        limits = self._client.limits
        slack = NOISE * limits.speed
        inside = (places >= limits.lower - slack) & (places <= limits.upper + slack)
        places = np.where(inside | ~limits.by_position, places, np.nan)
        for joint in np.flatnonzero(np.isfinite(places)):
            try:
                self._client.check_can_hold(
                    np.where(np.arange(len(places)) == joint, places, np.nan)
                )
            except HardwareError:
                places[joint] = np.nan
        return places

    def see(self, feedback: Feedback) -> Mask:
        """Take a reading, and return the joints that are astray."""
        client = self._client
        where = self.whereabouts
        now = self._clock.now()
        interrupted = self._interrupted or now - self._sent_at > OUTAGE
        self._interrupted = False
        available = np.ones(len(feedback.position), dtype=bool)
        available[list(client.unavailable)] = False
        where.see(now, feedback.position, feedback.velocity * client.senses.velocity, available)
        if client.panel.manual:
            # The machine turns to its last target when the operator lets go: keep that close.
            where.move_with_operator()
        astray = where.astray()
        # An old target would snatch a joint that has been idle, unheld or in other hands.
        lost = where.held & (~available | (astray & interrupted))
        if lost.any():
            self._former_places[lost] = np.where(client.limits.by_position, where.aims, np.nan)[
                lost
            ]
            self.let_go(lost)
        return astray

    def regain(self) -> None:
        """Hold a joint that had to be let go, if it reads where it was. Else that may be false."""
        where = self.whereabouts
        if where.held.all():
            return
        reading = np.where(where.held, np.nan, where.steady_reading())
        moved = abs(reading - self._former_places) > NOISE * self._client.limits.speed
        self.take(self.within_limits(np.where(moved, np.nan, reading)))

    def note_orders(self, targets: Array, moving: bool, sent_at: float) -> None:
        """Take targets that the controller has had sent. They put the next repeat off."""
        dt = self._client.dt
        wait = self._longest_gap if moving else min(dt + self.period, self._longest_gap)
        self.whereabouts.aims = targets
        self._due = sent_at + max(wait, 1.1 * dt)
        self._failing_since = None
        self._sent_at = sent_at
        self._coasting = np.zeros_like(self._coasting)

    def note_thrust(self, thrust: Array) -> None:
        """Take thrust that is about to be sent. Even if neutral follows it, that may be lost."""
        self._may_be_thrusting |= bool(thrust.any())

    def repeat(self) -> None:
        """Send the hold if it is due. Raise `HardwareError` if none has got through for a while."""
        now = self._clock.now()
        if now < self.due - 1e-9 or self._sending:
            return
        self._due = max(self._due + self.period, now + self.period / 2)
        self._sending = True
        try:
            self._client.hold(self.whereabouts.aims)
            self._failing_since = None
            self._interrupted |= now - self._sent_at > OUTAGE
            self._sent_at = now
        except HardwareError as error:
            if self._failing_since is None:
                self._failing_since = now
            if self._clock.now() - self._failing_since >= self._client.patience:
                raise HardwareError(f"The machine is no longer held: {error}") from error
        finally:
            self._sending = False

    def brake(self) -> None:
        """Choose where a motion ends."""
        self._coasting = self._client.halts_by_speed
        self.whereabouts.brake(self._coasting)

    def insist(self, halting: bool) -> None:
        """Send a halt, or the hold, at once and until it gets through, or raise `HardwareError`."""
        send = self._client.halt if halting else self._client.hold
        for attempt in range(HALT_TRIES):
            try:
                if attempt:
                    self._clock.sleep_until(self._clock.now() + HALT_PAUSE)
                self._due = self._clock.now() + self.period
                send(self.whereabouts.aims)
                return
            except HardwareError as error:
                failure = error
        raise HardwareError(f"{HALT_FAILED}: {failure}") from failure

    def confirm_neutral(self) -> None:
        """Repeat neutral until a vehicle that was driven reports it, or raise `HardwareError`.

        A datagram that is lost raises no error, and a vehicle keeps its last thrust for seconds.
        """
        if not self._may_be_thrusting:
            return
        client = self._client
        began = self._clock.now()
        for attempt in range(1, round(NEUTRAL_PATIENCE / NEUTRAL_PAUSE) + 1):
            # The joints stay held, and the vehicle is told, whichever link is failing.
            for action in (
                lambda: client.send_thrust(np.zeros(len(AXES))),
                self.repeat,
                partial(client.wait_until, began + attempt * NEUTRAL_PAUSE),
            ):
                with contextlib.suppress(HardwareError):
                    action()
            self._clock.sleep_until(began + attempt * NEUTRAL_PAUSE)
            if client.has_confirmed_neutral(since=began):
                self._may_be_thrusting = False
                return
        raise HardwareError(f"{NEUTRAL_UNCONFIRMED} until its own failsafe acts")
