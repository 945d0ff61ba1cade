"""A robot in a scene: the pairs of things that may meet, and how far apart they are."""

import copy
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..kinematics.chain import SLIDE, ancestors, link_poses, place_links
from ..kinematics.closures import model_chain
from ..model.base_poses import pose_matrix, pose_text, poses_between, with_steady_signs
from ..model.folder import RobotLike, load_robot
from ..model.paths import JointPath
from ..model.robot import Rest
from ..plant import BaseState
from ..support.arrays import Array, Indices, Mask, Records, as_floats
from ..support.doubts import Doubt, warn_of
from ..support.errors import InputError
from .blind_spots import blind_spots
from .capsules import capsule_length
from .floating import fill_between, float_base, place_afloat, pose_rows
from .levers import doubled_span, pair_levers
from .scan import FIRST_CABLE, WATCH, World, least_gaps, measure, scan, scan_steps
from .scenes.scene import SceneLike, load_scene
from .self_collision import SelfCollision
from .shapes import Shapes, joined, polytopes
from .sweep import SIDE
from .tracks import follow
from .world import NO_CABLES, SCENE_SIDE, build_world

if TYPE_CHECKING:
    from .scenes.readings import Reading
    from .scenes.solids import Solid

RESOLUTION = 5e-5  # of the reach: any closer counts as contact
NEIGHBOURLY = 0.25  # of the reach: links that are usually this close are close by design
_HORIZON = 0.05  # of the reach
_ENVELOPE_POSES = 512
_USUAL_RANGE = 100.0  # m that a floating robot is taken to roam, unless it states a range


class Gap(NamedTuple):
    """The distance between two named things.

    Attributes:
        distance: in metres.
        pair: the names of the two things.
        points: the point of each that is nearest to the other, in the scene's frame.
    """

    distance: float
    pair: tuple[str, str]
    points: Array


class Readings(NamedTuple):
    """The measurements of a workcell at one pose, with a row for each pair.

    Attributes:
        gaps: the distances (m).
        obstacles: the index of the nearest obstacle, or -1 if the pair has none.
        points: the two nearest points in the base's frame, as six numbers.
    """

    gaps: Array
    obstacles: Indices
    points: Array


class ScanResult(NamedTuple):
    """What a scan along rows of poses found.

    Attributes:
        row: the fractional row at which it ended.
        pair: the pair that came too close there, or -1.
        least: the least gap (m) that counts, or the given bound if no gap was below it.
        least_row: the fractional row of that gap, or -1.
        jammed: whether it ended because a linkage could go no farther.
    """

    row: float
    pair: int
    least: float
    least_row: float
    jammed: bool = False

    @property
    def stopped(self) -> bool:
        """Whether some pair came too close, or a linkage jammed."""
        return self.pair >= 0 or self.jammed


class Workcell:
    """A robot in a scene, as it stands at rest: a boom droops, and cables sag.

    Args:
        robot: a robot, a shipped robot's name, or a folder.
        scene: a shipped scene's name, or a scene's file; with None the robot is alone.
        base: where a floating base is held whenever no pose is given; by default at its home.

    The pose of a floating base is in the twin's world, which the scene's mount places. Of a
    `BaseState`, only the position and the quaternion count.

    Links that are close by design would hide every obstacle, so their gap counts only once it is
    under half of what is usual for them. The parts of the hand may touch one another.

    Attributes:
        robot: the robot.
        scene: the scene, which is empty if none was given.
        obstacles: the scene's objects that collide.
        to_base: the 4 × 4 transform from the scene's frame to the mount's.
        base_entries: the entries of `qpos` that hold a floating base's pose, or None.
        held_base: the pose that was given for a floating base, as seven numbers, or None.
        size: the robot's reach (m), or the length of its longest link if that is more.
        resolution: the distance (m) below which things count as touching.
        envelope: how far (m) from its base the robot and its payload get.
        links: the kinematic chain, in which every joint of the model can be set.
        pairs: the things that may meet, as rows of two SIDEs. Pairs within the robot come first.
        pair_names: the names of each pair. The second is empty if it stands for the scene.
        own_pair_count: how many pairs are within the robot and its payload.
        world: the pairs and the obstacles, as the compiled routines take them.
        levers: bounds on how fast each joint can close the gap of each pair.
        doubts: what may have been misread in the scene. Each is also issued as a warning.
    """

    def __init__(
        self, robot: RobotLike, scene: SceneLike = None, *, base: BaseState | None = None
    ) -> None:
        self.robot = robot = load_robot(robot)
        self.scene = load_scene(scene)
        self.obstacles = self.scene.obstacles
        self.to_base = self.scene.to_base
        model = robot.model
        if robot.sags and robot.joint_map.has_loops:
            raise InputError(
                f"{robot.name} both sags and has closed loops, so it cannot be checked"
            )
        # Every joint of the model is a driver here, so passive ones can be placed too.
        self.links = model_chain(model)
        self.base_entries = float_base(robot, self.links)
        self.held_base = None if base is None else self.checked_poses(base, 1)[0]
        self._tool_link = model.nbody  # The chain has one link more than the model has bodies.

        own = SelfCollision(robot)
        self._shapes, sides, names = self._movers(own)
        # A turntable has no reach, so the size of the links counts too.
        lengths = [capsule_length(side["capsule"]) for side in sides]
        self.size = float(max(robot.reach, *lengths, 0.01))
        self.resolution = RESOLUTION * self.size

        self._hand = self._hand_among(own.sides)
        outside_hand = [
            index for index, pair in enumerate(own.tables.pairs) if set(pair["link"]) - self._hand
        ]
        self._list_pairs(own, outside_hand, sides, names)
        self._caps = self._gap_caps(own.typical_gaps(self.size)[outside_hand])
        self.world = self._world_among(self.obstacles)

        if robot.joint_map.has_loops:
            self._span = own.span
        else:
            self._span = np.sort(robot.joint_map.qpos(robot.pose_range), axis=0)
        self._slides = self.links["driver"][self.links["kind"] == SLIDE]
        self.levers = pair_levers(self.links, self._span, self.pairs)

        self.envelope = self._envelope(sides)
        without_payload = [side for side in sides if side["link"] != self._tool_link]
        self.doubts = self._scene_doubts(self._envelope(without_payload))
        warn_of(self.doubts)

    def clearance(self, q: ArrayLike, base: BaseState | None = None) -> Gap:
        """Return the least gap at one pose. It is infinite if nothing can meet anything."""
        rows, batch = self.robot.joint_rows(q, "q")
        if batch:
            raise InputError(f"q must be one pose, not of shape {np.shape(q)}")
        return self.closest(self.measure_at(self.at_rest(rows, base)))

    def clearances(
        self, q: ArrayLike, base: BaseState | None = None, enough: float = np.inf
    ) -> Array:
        """Return the least gap (m) for each row of `q`, capped at `enough`; a small cap is quicker.

        `base` is one for all, or has a row for each.
        """
        rows, batch = self.robot.joint_rows(q, "q")
        rest = self.at_rest(rows, base)
        if not rest.cables.size:
            gaps = least_gaps(self.world, self.links, rest.qpos, self._caps, float(enough))
            return gaps.reshape(batch)
        found = [self.closest(self.measure_at(rest, row)).distance for row in range(len(rows))]
        return np.minimum(found, enough).reshape(batch)

    def at_rest(self, q: Array, base: BaseState | None = None) -> Rest:
        """Return the robot's shape for each row of `q`. `base` is one for all, or one for each."""
        return self.at_rest_on(q, None if base is None else self.checked_poses(base, len(q)))

    def at_rest_on(self, q: Array, poses: Array | None) -> Rest:
        """Do as `at_rest` does, given rows of seven numbers that need no checking."""
        rest = self.robot.at_rest(q)
        self.place_base(rest, poses)
        return rest

    def place_base(self, rest: Rest, poses: Array | None) -> None:
        """Write the base's poses into `rest`, or with None the pose at which it is held."""
        if poses is not None:
            rest.qpos[:, self.base_entries] = with_steady_signs(poses)
        elif self.held_base is not None:
            rest.qpos[:, self.base_entries] = self.held_base

    def held_at(self, base: BaseState) -> Workcell:
        """Return a copy in which a floating base is held at another pose."""
        other = copy.copy(self)
        other.held_base = self.checked_poses(base, 1)[0]
        return other

    @property
    def resting_base(self) -> Array | None:
        """The pose of a floating base whenever none is given, as seven numbers."""
        if self.base_entries is None or self.held_base is not None:
            return self.held_base
        return self.robot.joint_map.rest[self.base_entries]

    @property
    def holding(self) -> str:
        """That pose in words; empty for a fixed base."""
        pose = self.resting_base
        return "" if pose is None else f"held at {pose_text(pose)}"

    def link_poses(self, qpos: Array) -> Array:
        """Return each link's pose in the mount's frame, as twelve numbers; the tool's is last."""
        poses = np.empty((len(self.links), 12))
        place_afloat(self.links, qpos, poses)
        return poses

    @property
    def unchecked(self) -> list[str]:
        """What a clearance does not account for, in sentences."""
        held = [f"The floating base is taken as {self.holding}"] if self.holding else []
        return held + self._blind_spots

    def unchecked_along(self, path: JointPath) -> list[str]:
        """Return what the check of a path does not account for, in sentences."""
        return self.unchecked if path.base is None else list(self._blind_spots)

    @cached_property
    def _blind_spots(self) -> list[str]:
        return blind_spots(self.robot, self.scene)

    @cached_property
    def other_readings(self) -> dict[Reading, list[Solid]]:
        """The objects that would be within reach under each other credible reading of the scene."""
        from .credible_readings import credible_readings  # trimesh takes a while to import

        return credible_readings(self.robot, self.scene, self.size, self._with_range(self.envelope))

    def with_obstacles(self, solids: list[Solid], rest: Rest) -> Workcell:
        """Return a copy with other obstacles, less any that the first row of `rest` touches."""
        other = copy.copy(self)
        other.obstacles = solids
        other.world = self._world_among(solids)
        ignored = other.world.ignored
        while True:
            gaps, nearest, _ = other.measure_at(rest, enough=4 * self.resolution)
            touched = nearest[(gaps < 3 * self.resolution) & (nearest >= 0)]
            if ignored[:, touched].all():
                return other
            ignored[:, touched] = True

    def measure_at(self, rest: Rest, row: float = 0, enough: float = np.inf) -> Readings:
        """Measure every pair at a row of `rest`, whole or not. Gaps are capped at `enough` (m)."""
        before = int(row)
        qpos = rest.qpos[before]
        cables = rest.cables[before]
        if share := float(row - before):
            qpos = np.empty_like(qpos)
            fill_between(self.links, rest.qpos[before], rest.qpos[before + 1], share, qpos)
            cables = cables + share * (rest.cables[before + 1] - cables)
        return self.measure(self.link_poses(qpos), cables, enough)

    def measure(self, poses: Array, cables: Array, enough: float = np.inf) -> Readings:
        """Measure every pair, given the pose of each link and the points of each cable."""
        if not cables.size:
            cables = NO_CABLES
        return Readings(*measure(self.world, poses, cables, enough))

    def counted_gaps(self, readings: Readings) -> Array:
        """Return each pair's gap, or infinity for links that are only as close as by design."""
        return np.where(readings.gaps < self._caps, readings.gaps, np.inf)

    def closest(self, readings: Readings) -> Gap:
        """Return the least of the gaps that count."""
        gaps = self.counted_gaps(readings)
        if not np.isfinite(gaps).any():
            return Gap(np.inf, ("", ""), np.zeros((2, 3)))
        return self.gap_of(readings, int(np.argmin(gaps)))

    def gap_of(self, readings: Readings, pair: int) -> Gap:
        """Return the gap of one pair, with its names."""
        one, other = self.pair_names[pair]
        if pair >= self.own_pair_count:
            other = self.obstacles[readings.obstacles[pair]].item.name
        points = self.to_scene(readings.points[pair].reshape(2, 3))
        return Gap(float(readings.gaps[pair]), (one, other), points)

    def to_scene(self, points: Array) -> Array:
        """Return points of the base's frame in the scene's frame."""
        return points @ self.scene.mount[:3, :3].T + self.scene.mount[:3, 3]

    def to_kinematics(self, base: Array | None) -> Array:
        """Return the 4 × 4 transform from the mount's frame to that of `robot.tool_pose`.

        The robot's kinematics leave a floating base where `robot.xml` has it, and not at `base`.
        """
        if base is None:
            return np.eye(4)
        as_modelled = self.robot.link_pose(self.robot.home, self.robot.base_link)
        return as_modelled @ np.linalg.inv(pose_matrix(base))

    def watches(self, margin: float) -> Records:
        """Return what a scan must ask for every pair to keep `margin` (m)."""
        watches = np.zeros(len(self.pairs), WATCH)
        # The shape at rest is followed in straight pieces, which may be a resolution off.
        curves = self.robot.sags or self.robot.joint_map.has_loops
        watches["floor"] = np.minimum(margin, self._caps) + self.resolution * curves
        watches["band"] = self.resolution
        watches["cap"] = self._caps
        return watches

    def scan(self, rest: Rest, watches: Records, least: float = 0.0) -> ScanResult:
        """Move along the rows of `rest` until a pair comes closer than `watches` allow.

        The result also has the least gap, if that is below `least` (m). The caller must know that
        the first row is not buried in a mesh. A linkage is followed as it moves between the rows.
        """
        joints = self.robot.joint_map
        if not joints.has_loops:
            return self._scan_straight(rest.qpos, rest.cables, watches, least)
        # Half a resolution at the middle of each piece leaves room for a lopsided curve.
        shares = self._levers_for(rest.qpos) / (0.5 * self.resolution)
        track = follow(joints, rest.qpos[:, joints.positions], shares)
        if not len(track.rows):
            return ScanResult(0.0, -1, least, -1.0, jammed=True)
        if self.base_entries is not None:
            track.qpos[:, self.base_entries] = _at_rows(rest.qpos[:, self.base_entries], track.rows)
        found = self._scan_straight(track.qpos, rest.cables, watches, least)
        samples = np.arange(len(track.rows))
        row, least_row = np.interp([found.row, found.least_row], samples, track.rows, left=-1.0)
        return ScanResult(row, found.pair, found.least, least_row, track.jammed and found.pair < 0)

    def _scan_straight(
        self, qpos: Array, cables: Array, watches: Records, least: float
    ) -> ScanResult:
        levers = self._levers_for(qpos)
        if not cables.size:
            cables = np.zeros((len(qpos), *NO_CABLES.shape))
        horizon = _HORIZON * self.size
        found = scan(
            self.world, self.links, levers, qpos, cables, watches, least, self.resolution, horizon
        )
        return ScanResult(*found)

    def blocked_steps(
        self, steps: Array, sims: Indices, watches: Records, base: BaseState | None = None
    ) -> Mask:
        """Return which steps come too close, for a robot without cables or loops.

        `steps` has two rows of joint positions for each of `sims`, and `watches` has a row for
        every simulation. The parts of `base` have two rows for each of `sims` too.
        """
        if base is not None:
            positions = as_floats(base.position, "base.position").reshape(-1, 3)
            quaternions = as_floats(base.quaternion, "base.quaternion").reshape(-1, 4)
            base = BaseState(positions, quaternions)
        qpos = self.at_rest(steps.reshape(2 * len(steps), steps.shape[-1]), base).qpos
        return self.blocked_moves(qpos, sims, watches)

    def blocked_moves(self, qpos: Array, sims: Indices, watches: Records) -> Mask:
        """Do as `blocked_steps` does, given two rows of a `Rest`'s `qpos` for each of `sims`."""
        levers = self._levers_for(qpos)
        moves = qpos.reshape(len(sims), 2, -1)
        horizon = _HORIZON * self.size
        return scan_steps(
            self.world, self.links, levers, moves, sims, watches, self.resolution, horizon
        )

    def with_scene_name(self, doubts: Iterable[Doubt]) -> tuple[Doubt, ...]:
        """Return the doubts with the scene's name in front of each message."""
        prefix = f"Scene {self.scene.name}: " if self.scene.name else ""
        return tuple(doubt._replace(message=prefix + doubt.message) for doubt in doubts)

    def checked_poses(self, base: BaseState, count: int) -> Array:
        """Return `count` rows of seven numbers for a user's base, or raise `InputError`."""
        if self.base_entries is None:
            raise InputError(
                f"The base of {self.robot.name} is fixed, so it takes no pose. "
                "A scene's [mount] says where it stands"
            )
        return pose_rows(base, count)

    def _with_range(self, reach: float) -> float:
        """Return how far (m) from the mount something gets that is `reach` from the base."""
        if self.base_entries is None:
            return reach
        return reach + (self.robot.config.vehicle.max_range or _USUAL_RANGE)

    def _levers_for(self, qpos: Array) -> Array:
        """Return levers that hold for these poses."""
        low, high = self._span
        outside = (qpos < low) | (qpos > high)
        if outside[:, self._slides].any():
            # The levers hold only within a span of each slide.
            self._span = doubled_span(np.vstack([self._span, qpos]))
            self.levers = pair_levers(self.links, self._span, self.pairs)
        return self.levers

    def _movers(self, own: SelfCollision) -> tuple[Shapes, list[Records], list[str]]:
        """Return the robot's shapes, and the sides and names of all that can meet an obstacle."""
        model = self.robot.model
        moving = [body for body in own.sides if model.body_weldid[body]]
        sides = [own.sides[body] for body in moving]
        names = [model.body(body).name for body in moving]

        held = [solid for solid in self.scene.payload if solid.item.collide]
        extras = [(self._tool_link, solid.item.name, solid.shapes) for solid in held]
        for number, line in enumerate(self.robot.hanging_lines):
            chord = polytopes(np.array([[[0.0, 0.0, 0.0], [1.0, 0.0, 0.0]]]), line.diameter / 2)
            extras.append((FIRST_CABLE - number, line.name, chord))

        shapes = Shapes(own.tables.shapes, own.tables.vertices)
        for link, name, added in extras:
            first = len(shapes.records)
            added.fit_capsules()
            shapes = joined([shapes, added])
            side = shapes.side(link, np.arange(first, len(shapes.records)))
            if link <= FIRST_CABLE:  # A chord's pose stretches x alone, so its capsule is exact.
                exact = (0.0, 0.0, 0.0, 1.0, 0.0, 0.0, added.records["rounding"][0])
                side["capsule"] = exact
                shapes.records["capsule"][-1] = exact
            sides.append(side)
            names.append(name)
        return shapes, sides, names

    def _list_pairs(
        self, own: SelfCollision, kept: list[int], sides: list[Records], names: list[str]
    ) -> None:
        """Pair links with links, the payload with links, and all that moves with the scene."""
        pairs = [tuple(own.tables.pairs[index]) for index in kept]
        self.pair_names = [own.pairs[index] for index in kept]
        for side, name in zip(sides, names, strict=True):
            if side["link"] == self._tool_link:
                for body in self._met_by_payload(own, name):
                    pairs.append((side, own.sides[body]))
                    self.pair_names.append((name, self.robot.model.body(body).name))
        self.own_pair_count = len(pairs)
        if self.obstacles and not sides:
            raise InputError(
                f"No moving link of {self.robot.name} has a collision shape, so it cannot be "
                "checked against a scene"
            )
        if self.obstacles:
            pairs += [(side, SCENE_SIDE) for side in sides]
            self.pair_names += [(name, "") for name in names]
        self.pairs = np.array([list(pair) for pair in pairs], SIDE).reshape(-1, 2)

    def _gap_caps(self, usual: Array) -> Array:
        """Return the gap (m) below which each pair counts, given the links' usual gaps."""
        # The pair that is usually farthest apart always counts.
        close = min(NEIGHBOURLY * self.size, usual.max(initial=0.0))
        halved = np.maximum(usual / 2, 2 * self.resolution)
        caps = np.full(len(self.pairs), np.inf)
        caps[: len(usual)] = np.where(usual < close, halved, np.inf)
        return caps

    def _hand_among(self, bodies: Iterable[int]) -> set[int]:
        """Return the link that has the tool point, and the nearby fingers that it carries."""
        welds = self.robot.model.body_weldid
        palm = welds[self.links["parent"][self._tool_link]]
        poses = np.empty((len(self.links), 12))
        place_links(self.robot.links, self.robot.coordinates(np.array(self.robot.home)), poses)
        origins = poses[:, :3]
        near = np.linalg.norm(origins - origins[self._tool_link], axis=1) < NEIGHBOURLY * self.size
        fingers = {body for body in bodies if near[body] and palm in ancestors(self.links, body)}
        return fingers | {body for body in bodies if welds[body] == palm}

    def _met_by_payload(self, own: SelfCollision, name: str) -> list[int]:
        """Return the links that a part of the payload may not touch: all but the hand's."""
        model = self.robot.model
        allowed = next(solid.item.ignore for solid in self.scene.payload if solid.item.name == name)
        return [
            body
            for body in own.sides
            if body not in self._hand and model.body(body).name not in allowed
        ]

    def _world_among(self, obstacles: list[Solid]) -> World:
        names = [name for name, _ in self.pair_names]
        return build_world(self.pairs, names, self._shapes, obstacles, self.to_base)

    def _envelope(self, sides: list[Records]) -> float:
        """Return how far (m) from the base's origin any of `sides` gets, over random poses."""
        robot = self.robot
        if robot.hanging_lines:
            return float(np.linalg.norm(robot.anchors, axis=1).max())
        farthest = max(robot.reach, 0.01)
        coordinates = robot.coordinates(robot.random_poses(_ENVELOPE_POSES))
        for side in sides:
            poses = link_poses(robot.links, coordinates, int(side["link"]))
            start, axis, radius = np.split(side["capsule"], [3, 6])
            for end in (start, start + axis):
                distances = np.linalg.norm(poses[:, :3] @ [*end, 1.0], axis=1)
                farthest = max(farthest, float(distances.max() + radius[0]))
        return farthest

    def _scene_doubts(self, own_reach: float) -> tuple[Doubt, ...]:
        """Return the doubts that need no path. `own_reach` (m) leaves the payload out."""
        scene = self.scene
        if not (scene.name or scene.objects or scene.payload):
            return ()
        # These import trimesh, which takes a while.
        from .scenes.plausibility import scene_doubts
        from .static_links import buried_links

        model = self.robot.model
        names = [model.body(body).name for body in range(model.nbody)]
        names += [line.name for line in self.robot.config.lines]
        names += [solid.item.name for solid in scene.payload]
        names.append("payload")  # which a command line may add
        reach = self._with_range(self.envelope)
        found = scene_doubts(scene, own_reach, reach, list(dict.fromkeys(names)))
        if not self.robot.joint_names:  # A scene may name the links of an arm that is not fitted.
            found = (doubt for doubt in found if doubt.kind != "ignore")
        buried = list(buried_links(self.robot, scene, self.size, self.resolution))
        # A solid mesh round the base is within reach, although its surface may not be.
        kept = [doubt for doubt in found if not (buried and doubt.kind == "reach")]
        return self.with_scene_name([*kept, *buried])


def _at_rows(poses: Array, rows: Array) -> Array:
    """Return a base's poses at fractional rows."""
    before = rows.astype(int)
    after = np.minimum(before + 1, len(poses) - 1)
    return poses_between(poses[before], poses[after], rows - before)
