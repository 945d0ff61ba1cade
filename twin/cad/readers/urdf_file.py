"""The attributes of a URDF file, and what is found wrong or lost in reading them."""

import xml.etree.ElementTree as ET
from collections.abc import Container

import numpy as np
from scipy.spatial.transform import Rotation

from ...support.arrays import Array
from .xml_files import LINE
from .xml_values import Losses, attributes, quoted, tags_of

LARGEST_NUMBER = 1e12
ZERO = (0.0, 0.0, 0.0)


class UrdfFile:
    """Reads attributes, and notes faults without stopping, so that all are listed together.

    Attributes:
        root: the `<robot>` element.
        has_lines: whether line numbers are those of the user's file, as they are without xacro.
        problems: a phrase for each fault that prevents the import.
        losses: the warnings about what is not carried over.
    """

    def __init__(self, root: ET.Element, has_lines: bool) -> None:
        self.root = root
        self.has_lines = has_lines
        self.problems: list[str] = []
        self.losses = Losses()
        self._kind = ""
        self._name = ""

    def enter(self, element: ET.Element, unnamed: str | None = None) -> str:
        """Make an element the subject of the notes that follow, and return its name.

        An element without a name is a fault, unless `unnamed` gives it one.
        """
        self.about(element.tag, element.get("name") or unnamed or "")
        if not self._name:
            self.note(element, f"a <{element.tag}> has no name")
        return self._name or f"unnamed at line {element.get(LINE)}"

    def about(self, kind: str, name: str) -> None:
        """Make the element of this kind and name the subject of the notes that follow."""
        self._kind = kind
        self._name = name

    def note(self, element: ET.Element, problem: str) -> None:
        """Note a fault in an element of the subject."""
        line = f"line {element.get(LINE)}: " if self.has_lines else ""
        subject = f"{self._kind} {self._name!r}: " if self._name else ""
        self.problems.append(f"{line}{subject}{problem}")

    def warn(self, loss: str) -> None:
        """Note something of the subject that is not carried over as it is stated."""
        self.losses.add(self._kind, self._name, loss)

    def warn_of_other_tags(self, element: ET.Element, known: Container[str]) -> None:
        """Warn of an element's children that are not among the known ones."""
        for child in element:
            if child.tag not in known:
                inside = f" with {tags_of(child)}" if len(child) else ""
                self.warn(f"{quoted(child, *attributes(child))}{inside} is left out")

    def warn_of_other_attributes(self, element: ET.Element | None, known: Container[str]) -> None:
        """Warn of an element's attributes that are not among the known ones, and are not zero."""
        if element is None:
            return
        others = [key for key in attributes(element) if key not in known]
        if stated := [key for key in others if element.attrib[key].strip("0.- ")]:
            self.warn(f"{quoted(element, *stated)} is left out")

    def numbers(self, element: ET.Element | None, key: str, default: tuple[float, ...]) -> Array:
        """Return an attribute's numbers, which must be as many as the default's."""
        text = None if element is None else element.get(key)
        if element is None or text is None or not text.strip():
            return np.array(default)
        try:
            # A comma before a space cannot be a decimal mark.
            values = np.array([float(word) for word in text.replace(", ", " ").split()])
        except ValueError:
            values = np.zeros(0)
        if element.tag in ("limit", "safety_controller"):
            values = values.clip(-LARGEST_NUMBER, LARGEST_NUMBER)
        if key == "scale" and len(values) == 1:
            values = np.repeat(values, 3)
        if len(values) == len(default) and (abs(values) <= LARGEST_NUMBER).all():
            return values
        count = f"{len(default)} finite numbers" if len(default) > 1 else "a finite number"
        hint = ", with a decimal point and no commas" if "," in text else ""
        self.note(element, f"<{element.tag} {key}={text!r:.60}> must be {count}{hint}")
        return np.array(default)

    def number(self, element: ET.Element | None, key: str, default: float = 0.0) -> float:
        """Return an attribute's one number."""
        return float(self.numbers(element, key, (default,))[0])

    def origin(self, parent: ET.Element) -> Array:
        """Return the 4 × 4 pose of an element's `<origin>`."""
        origin = parent.find("origin")
        self.warn_of_other_attributes(origin, ("xyz", "rpy", "quat_xyzw"))
        return self.pose(origin)

    def pose(self, element: ET.Element | None) -> Array:
        """Return the 4 × 4 pose that an element's `xyz`, and its `rpy` or `quat_xyzw`, state."""
        pose = np.eye(4)
        pose[:3, 3] = self.numbers(element, "xyz", ZERO)
        turn = Rotation.from_euler("xyz", self.numbers(element, "rpy", ZERO))
        if element is not None and element.get("quat_xyzw", "").strip():
            quaternion = self.numbers(element, "quat_xyzw", (*ZERO, 1.0))
            if np.linalg.norm(quaternion) < 1e-9:
                self.note(element, f"{quoted(element, 'quat_xyzw')} is no rotation")
                return pose
            by_angles = turn
            turn = Rotation.from_quat(quaternion)
            if "rpy" in element.attrib and not turn.approx_equal(by_angles, atol=1e-3):
                self.note(element, f"{quoted(element, 'rpy', 'quat_xyzw')} states two rotations")
        pose[:3, :3] = turn.as_matrix()
        return pose
