"""Reading the values of SDF elements, and noting what is wrong with them or left out."""

import math
import xml.etree.ElementTree as ET
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from ....support.arrays import Array
from ..xml_files import LINE
from ..xml_values import Losses

LARGEST = 1e12  # of any number but a limit
_FLAGS = {"true": True, "1": True, "false": False, "0": False}
_NAMED_TAGS = ("world", "model", "link", "joint", "frame")


@dataclass
class Findings:
    """What a reading has found, so that all of it can be told together.

    Attributes:
        path: the file that the user gave.
        problems: what keeps the file from being imported.
        losses: what is doubtful or left out.
    """

    path: Path
    problems: list[str] = field(default_factory=list)
    losses: Losses = field(default_factory=Losses)


@dataclass(frozen=True)
class Element:
    """An element of an SDF file. One that the file leaves out is false, and gives defaults.

    Attributes:
        xml: the element itself.
        path: the file that holds it.
        version: that file's version of SDFormat, such as (1, 9).
        findings: where its faults are noted.
        owner: the kind and the name of the link, joint, model or file that it belongs to.
    """

    xml: ET.Element
    path: Path
    version: tuple[int, ...]
    findings: Findings
    owner: tuple[str, str]

    def __bool__(self) -> bool:
        return LINE in self.xml.attrib

    @property
    def subject(self) -> str:
        """The owner, as messages name it."""
        kind, name = self.owner
        return f"{kind} {name!r}"

    @property
    def tag(self) -> str:
        """The element's tag."""
        return self.xml.tag

    @property
    def text(self) -> str:
        """The element's text, without the space round it."""
        return (self.xml.text or "").strip()

    def get(self, attribute: str) -> str:
        """Return an attribute, or an empty string."""
        return self.xml.get(attribute, "").strip()

    def all(self, *paths: str) -> list[Element]:
        """Return the elements below this one that match any of the paths."""
        return [self._wrapped(xml) for path in paths for xml in self.xml.findall(path)]

    def child(self, path: str) -> Element:
        """Return the first element that matches a path."""
        found = self.xml.find(path)
        return self._wrapped(ET.Element(path.rpartition("/")[2]) if found is None else found)

    def problem(self, cause: str) -> None:
        """Note something that keeps the file from being imported."""
        place = [] if self.path == self.findings.path else [str(self.path)]
        place += [f"line {self.get(LINE)}"] if self else []
        self.findings.problems.append(": ".join([*place, self.subject, cause]))

    def warn(self, doubt: str) -> None:
        """Note something that is doubtful or left out."""
        self.findings.losses.add(*self.owner, doubt)

    def warn_of_others(self, known: Collection[str]) -> None:
        """Warn of each child whose tag is not among the known ones."""
        for child in self.xml:
            if child.tag not in known:
                self.warn(f"<{child.tag}> in <{self.tag}> is not read")

    def numbers(self, *default: float, largest: float = LARGEST) -> Array:
        """Return the text as numbers, of which there must be as many as the default has."""
        if not self.text:
            return np.array(default, float)
        try:
            values = np.array([float(word) for word in self.text.split()])
        except ValueError:
            values = np.zeros(0)
        if len(values) == len(default) and (abs(values) <= largest).all():
            return values
        count = f"{len(default)} finite numbers" if len(default) > 1 else "a finite number"
        hint = ", with a decimal point and no commas" if "," in self.text else ""
        self.problem(f"<{self.tag}> holds {self.text!r:.60}, but must hold {count}{hint}")
        return np.array(default, float)

    def number(self, path: str, default: float = 0.0) -> float:
        """Return the number that a child holds."""
        return float(self.child(path).numbers(default)[0])

    def limit(self, path: str, default: float) -> float:
        """Return the number that a child holds, which may be infinite."""
        return float(self.child(path).numbers(default, largest=math.inf)[0])

    def flag(self, path: str, default: bool = False) -> bool:
        """Return the truth of a child, or of an attribute if `path` begins with @."""
        is_attribute = path.startswith("@")
        text = self.get(path[1:]) if is_attribute else self.child(path).text
        if text and text.lower() not in _FLAGS:
            name = path[1:] if is_attribute else f"<{path}>"
            self.problem(f"{name} is {text!r:.60}, but must be true or false")
        return _FLAGS.get(text.lower(), default)

    def pose(self) -> Array:
        """Return the 4 × 4 matrix of this element's `<pose>`."""
        stated = self.child("pose")
        form = stated.get("rotation_format") or "euler_rpy"
        degrees = stated.flag("@degrees")
        pose = np.eye(4)
        if form == "euler_rpy":
            values = stated.numbers(0, 0, 0, 0, 0, 0)
            rotation = Rotation.from_euler("xyz", values[3:], degrees=degrees)
        elif form == "quat_xyzw":
            values = stated.numbers(0, 0, 0, 0, 0, 0, 1)
            length = np.linalg.norm(values[3:])
            if length < 1e-9:
                stated.problem("the quaternion of its <pose> is zero")
                return pose
            if abs(length - 1) > 0.01:
                stated.warn("the quat_xyzw of a <pose> is normalised here, but not by Gazebo")
            rotation = Rotation.from_quat(values[3:])
        else:
            stated.problem(f"rotation_format is {form!r:.60}, but must be euler_rpy or quat_xyzw")
            return pose
        pose[:3, :3] = rotation.as_matrix()
        pose[:3, 3] = values[:3]
        return pose

    def relative_to(self) -> str:
        """Return the name of the frame that this element's `<pose>` is given in, if it has one."""
        stated = self.child("pose")
        return stated.get("relative_to") or stated.get("frame")  # its name before version 1.7

    def _wrapped(self, xml: ET.Element) -> Element:
        name = xml.get("name")
        owner = (xml.tag, name) if name and xml.tag in _NAMED_TAGS else self.owner
        return replace(self, xml=xml, owner=owner)
