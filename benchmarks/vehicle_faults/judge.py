"""What really happened to an emulated vehicle. It uses none of the supervisor's code or figures."""

from dataclasses import dataclass, field

import numpy as np

from fieldrig.bridge import Emulator

MAX_DEPTH = 7.0  # m
MAX_RANGE = 8.0  # m from the world's origin, for a vehicle with no tether in its model
MAX_SPEED = 0.7  # m/s
MAX_SPIN = 2.0  # rad/s
TOP = 0.127  # m: the top of the frame, above the vehicle's origin
HALF_SIZE = np.array([0.228, 0.287, 0.127])  # m, of the frame
WALL = 2.5  # m along x: the near face of the scene's only object
TOLERANCE = 1.1  # times a limit of speed or spin


def is_stick_frame(datagram: bytes) -> bool:
    """Whether a MAVLink 2 frame is MANUAL_CONTROL or RC_CHANNELS_OVERRIDE."""
    return int.from_bytes(datagram[7:10], "little") in (69, 70)


@dataclass
class Truth:
    """The twin's state and the autopilot's motor outputs, at every tick."""

    times: list[float] = field(default_factory=list)
    positions: list[np.ndarray] = field(default_factory=list)
    bows: list[float] = field(default_factory=list)  # m: the frame's farthest reach along x
    speeds: list[float] = field(default_factory=list)
    spins: list[float] = field(default_factory=list)
    driving: list[bool] = field(default_factory=list)
    joint_paces: list[float] = field(default_factory=list)  # shares of the top speed

    def watch(self, emulator: Emulator) -> None:
        """Take a sample after each of the emulator's ticks."""
        advance = emulator.advance

        def sampled() -> None:
            advance()
            self._sample(emulator)

        emulator.advance = sampled  # type: ignore[method-assign]

    def driven_until(self) -> float:
        """Return the last time at which a thruster was told to turn."""
        return max(np.compress(self.driving, self.times), default=-np.inf)

    def joints_moved_until(self) -> float:
        return max(np.compress(np.greater(self.joint_paces, 0.05), self.times), default=-np.inf)

    def passed_limits(self, anchor: tuple[float, float, float], has_wall: bool) -> list[str]:
        heights = np.array(self.positions)[:, 2]
        ranges = np.linalg.norm(np.subtract(self.positions, anchor), axis=1)
        passed = {
            "went too deep": heights.min() < -MAX_DEPTH,
            "broke the surface": heights.max() > -TOP,
            "went beyond its tether": ranges.max() > MAX_RANGE,
            "went too fast": max(self.speeds) > TOLERANCE * MAX_SPEED,
            "spun too fast": max(self.spins) > TOLERANCE * MAX_SPIN,
            "hit the wall": has_wall and max(self.bows) >= WALL,
        }
        return [violation for violation, happened in passed.items() if happened]

    def _sample(self, emulator: Emulator) -> None:
        twin = emulator.twin
        position, (w, x, y, z), velocity, spin = twin.base_state()
        ahead = [1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)]
        self.times.append(emulator.port.now)
        self.positions.append(position)
        self.bows.append(position[0] + np.abs(ahead) @ HALF_SIZE)
        self.speeds.append(float(np.linalg.norm(velocity)))
        self.spins.append(float(np.linalg.norm(spin)))
        self.driving.append(bool(twin.thrusters.outputs.any()))
        paces = abs(twin.read().velocity) / twin.robot.max_speed
        self.joint_paces.append(paces.max(initial=0.0))
