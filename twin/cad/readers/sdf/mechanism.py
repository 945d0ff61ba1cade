"""Placing SDF's links in a tree whose joints have one axis each, and closing its loops."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ....support.arrays import Array
from ...description import Closure, Coupling, Description, JointSketch, LinkSketch
from .frames import WORLD, Frame
from .graph import Branch, Tree, is_plain
from .joints import Joint, direction, link_named_by

_ON_AXIS = 1e-9  # m


class Mechanism:
    """Adds links and closures to a robot. Every link keeps the frame that the file gives it."""

    def __init__(self, robot: Description, sketches: dict[Frame, LinkSketch], tree: Tree) -> None:
        self._robot = robot
        self._sketches = sketches
        self._taken = {WORLD, *(sketch.name for sketch in sketches.values())}
        self._poses: dict[str, Array] = {}  # of each link in the world
        self._halves: list[tuple[LinkSketch, LinkSketch]] = []
        if tree.base:
            self._add(sketches[tree.base], None, tree.base.pose())
        else:
            self._add(LinkSketch(WORLD, mass=0.0), None, np.eye(4))
        for branch in tree.branches:
            self._hang(sketches[branch.far], branch)

    def close(self, joint: Joint, is_needed: bool) -> None:
        """Close a loop by a joint that is not in the tree."""
        if joint.type == "fixed":
            return  # It is cut only where other fixed joints already hold its two links together.
        parent = self._name(joint.parent)
        child = self._name(joint.child)
        if len(joint.motions) == 1 and is_plain(joint) and not is_needed:
            (motion,) = joint.motions
            closure = self._closure(joint, parent, child)
            closure.kind = motion.kind
            closure.axis = joint.pose[:3, :3].T @ motion.axis
        elif joint.type == "ball":
            closure = self._closure(joint, parent, child)
            closure.kind = "ball"
        else:
            closure = self._closure(joint, *self._split(joint))
        self._robot.closures.append(closure)

    def gear(self, joint: Joint) -> None:
        """Couple the hinges that a gearbox joint ties together."""
        element = joint.frame.element
        reference = link_named_by(joint.frame, "gearbox_reference_body")
        ratio = element.number("gearbox_ratio", 1.0)
        first = self._turn(reference, joint.parent, direction(joint.frame, "axis"))
        second = self._turn(reference, joint.child, direction(joint.frame, "axis2"))
        if not (first and second):
            element.warn("the gearbox is left out: its links must be on hinges along its two axes")
            return
        weights = {
            name: ratio * first.get(name, 0) + second.get(name, 0) for name in first | second
        }
        terms: dict[str, tuple[float, ...]] = {
            name: (weight,) for name, weight in weights.items() if weight
        }
        self._robot.couplings.append(Coupling(joint.frame.name, terms))

    def share_masses(self) -> None:
        """Give half of each split link's mass to its copy. Welded, they move as the whole does."""
        for link, half in self._halves:
            if link.mass:
                link.mass /= 2
                link.inertia = None if link.inertia is None else link.inertia / 2
            half.mass = link.mass
            half.centre_of_mass = link.centre_of_mass
            half.inertia = link.inertia
            half.gravcomp = link.gravcomp

    def _turn(self, reference: Frame | None, link: Frame | None, axis: Array) -> dict[str, int]:
        """Return the sign of each hinge in a link's angle about an axis, from another link.

        The result is empty if that angle is no plain sum of joint positions.
        """
        ends = [self._name(link), self._name(reference)]
        if not all(end in self._poses for end in ends):
            return {}
        signs = Counter(member.name for member in self._robot.lineage(ends[0]))
        signs.subtract(member.name for member in self._robot.lineage(ends[1]))
        turn = {}
        for name, sign in signs.items():
            hinge = self._robot.link(name).joint
            if sign and hinge and hinge.kind == "hinge":
                alignment = float(axis @ self._poses[name][:3, :3] @ hinge.axis)
                if abs(alignment) < 1 - 1e-4:
                    return {}
                turn[hinge.name] = sign * round(alignment)
        return turn

    def _hang(self, link: LinkSketch, branch: Branch) -> None:
        """Add a link by its joint, through a massless link for each axis that needs one."""
        pose = branch.far.pose()
        pivot = pose.copy()
        pivot[:3, 3] = branch.joint.pose[:3, 3]
        to_link = pose[:3, :3].T
        motions = [replace(motion, axis=to_link @ motion.axis) for motion in branch.joint.motions]
        if branch.is_reversed:  # Positions keep their meaning if the axes are reversed too.
            motions = [replace(motion, axis=-motion.axis) for motion in reversed(motions)]
        if motions and _acts_at_origin(motions[-1], to_link @ (pivot - pose)[:3, 3]):
            link.joint = motions.pop()
        parent = self._name(branch.near)
        for motion in motions:
            carrier = LinkSketch(self._fresh(f"{motion.name}_pivot"), joint=motion, mass=0.0)
            self._add(carrier, parent, pivot)
            parent = carrier.name
        self._add(link, parent, pose)

    def _split(self, joint: Joint) -> tuple[str, str]:
        """Keep a joint in the tree, by hanging a copy of its link from it. Return both names."""
        whole = joint.child or joint.parent
        assert whole is not None
        link = self._sketches[whole]
        half = LinkSketch(self._fresh(f"{link.name}_at_{joint.frame.name}"), mass=0.0)
        self._halves.append((link, half))
        self._hang(half, Branch(joint, joint.parent if joint.child else None, whole))
        return half.name, link.name

    def _closure(self, joint: Joint, first: str, second: str) -> Closure:
        first_pose = np.linalg.inv(self._poses[first]) @ joint.pose
        second_pose = np.linalg.inv(self._poses[second]) @ joint.pose
        return Closure(joint.frame.name, "weld", first, first_pose, second, second_pose)

    def _add(self, link: LinkSketch, parent: str | None, pose: Array) -> None:
        link.parent = parent
        link.pose = pose if parent is None else np.linalg.inv(self._poses[parent]) @ pose
        self._poses[link.name] = pose
        self._robot.links.append(link)

    def _name(self, link: Frame | None) -> str:
        return link.name if link else WORLD

    def _fresh(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name


def _acts_at_origin(motion: JointSketch, anchor: Array) -> bool:
    """Return whether a joint at `anchor` in a link moves it as one at the link's origin would."""
    return motion.kind == "slide" or bool(np.linalg.norm(np.cross(anchor, motion.axis)) < _ON_AXIS)
