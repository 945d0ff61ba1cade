"""Making a tree of SDF's links and joints, which may form any graph."""

from collections import Counter
from dataclasses import dataclass

from scipy.cluster.hierarchy import DisjointSet

from .frames import Frame
from .joints import Joint


@dataclass
class Branch:
    """A joint of the tree, from the link nearer the base to the one that it carries."""

    joint: Joint
    near: Frame | None
    far: Frame

    @property
    def is_reversed(self) -> bool:
        """Whether the file has the far link as the joint's parent."""
        return self.far is not self.joint.child


@dataclass
class Tree:
    """The links that make the robot.

    Attributes:
        base: the first link, or None if that is the world.
        branches: the joints of the tree, each after the one that carries it.
        cuts: the joints that close loops.
    """

    base: Frame | None
    branches: list[Branch]
    cuts: list[Joint]


def spanning_tree(
    links: list[Frame], joints: list[Joint], preferred: list[Frame], needed: set[str]
) -> Tree:
    """Return the largest group of joined links, as a tree.

    Its base is the world, or one of `preferred`, or a link that is no joint's child. Loops are
    cut, where that is possible, at joints whose names are not among `needed`.
    """
    parent_counts = Counter(joint.child for joint in joints)
    depths = _depths([None, *(link for link in links if not parent_counts[link])], joints)

    def readiness_to_cut(joint: Joint) -> tuple[int, ...]:
        return (
            joint.type != "fixed",
            not needed & {motion.name for motion in joint.motions},
            joint.frame.element.flag("physics/simbody/must_be_loop_joint"),
            joint.type == "ball",
            joint.type in ("revolute", "continuous"),
            is_plain(joint),
            parent_counts[joint.child] > 1,
            depths.get(joint.parent, 0),  # so that a boom hangs from its pivot, not its cylinder
        )

    groups = DisjointSet([None, *links])
    cuts = [
        joint
        for joint in sorted(joints, key=readiness_to_cut)
        if not groups.merge(joint.parent, joint.child)
    ]
    kept = [joint for joint in joints if joint not in cuts]
    for link in links:
        if link.scope.is_static and groups.merge(None, link):
            kept.append(Joint(link, "fixed", None, link, link.pose(), []))

    def link_count(link: Frame | None) -> int:
        return int(groups.subset_size(link) - groups.connected(link, None))

    roots = [link for link in links if not parent_counts[link]]
    base = max([None, *preferred, *roots, *links], key=link_count)
    cuts = [joint for joint in cuts if groups.connected(base, joint.child)]
    return Tree(base, _branches(base, kept), cuts)


def is_plain(joint: Joint) -> bool:
    """Return whether a joint has no limits, drive, friction or spring to lose if it is cut."""
    return not any(motion.range or motion.drive or motion.mimic for motion in joint.motions)


def _depths(roots: list[Frame | None], joints: list[Joint]) -> dict[Frame | None, int]:
    """Return the fewest joints that lead from a root to each link, from parent to child."""
    children: dict[Frame | None, list[Frame | None]] = {}
    for joint in joints:
        children.setdefault(joint.parent, []).append(joint.child)
    depths = dict.fromkeys(roots, 0)
    reached = list(roots)
    for link in reached:
        for child in children.get(link, []):
            if child not in depths:
                depths[child] = depths[link] + 1
                reached.append(child)
    return depths


def _branches(base: Frame | None, joints: list[Joint]) -> list[Branch]:
    leaving: dict[Frame | None, list[Branch]] = {}
    for joint in joints:
        for near, far in ((joint.parent, joint.child), (joint.child, joint.parent)):
            if far:
                leaving.setdefault(near, []).append(Branch(joint, near, far))
    branches = list(leaving.get(base, []))
    for branch in branches:
        branches += [on for on in leaving.get(branch.far, []) if on.joint is not branch.joint]
    return branches
