"""Gathering the links, joints and plugins of a model, through its nested and included models."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from ....support.errors import InputError, unknown_name
from ...tree import MAX_LINKS
from ..packages import Packages
from .elements import Element
from .files import included_model
from .frames import SEPARATOR, WORLD, Frame, Scope

MAX_MODELS = 2000
MAX_MODEL_DEPTH = 32

_MODEL_TAGS = {
    *("link", "joint", "frame", "model", "include", "plugin", "pose", "static"),
    *("self_collide", "allow_auto_disable", "enable_wind", "model_state"),
}
_INCLUDE_TAGS = {"uri", "name", "pose", "static", "placement_frame", "plugin", "model_state"}


@dataclass
class Instance:
    """A `<model>`, and the `<include>` that brought it, which is false if none did."""

    model: Element
    include: Element

    @property
    def name(self) -> str:
        """The model's name in the scope that holds it."""
        return self.include.child("name").text or self.model.get("name")

    @property
    def is_static(self) -> bool:
        """Whether the model is immovable."""
        return self.include.flag("static", self.model.flag("static"))


@dataclass
class Contents:
    """All that a robot's model holds, at any depth.

    Attributes:
        packages: where included models are found.
        models, links, joints: their frames. The first model is the robot's own.
        plugins: the `<plugin>` elements, by the prefix of the names that they use.
        home: the positions at which the file starts axes, by the joint's name and the axis's tag.
    """

    packages: Packages
    models: list[Frame] = field(default_factory=list)
    links: list[Frame] = field(default_factory=list)
    joints: list[Frame] = field(default_factory=list)
    plugins: dict[str, list[Element]] = field(default_factory=dict)
    home: dict[tuple[str, str], float] = field(default_factory=dict)

    def add_robot(self, root: Element, wanted: str | None) -> None:
        """Gather the model of an `<sdf>` element that is the robot."""
        worlds = root.all("world")
        if len(worlds) > 1:
            raise InputError(f"{root.path}: holds {len(worlds)} worlds; keep only one in the file")
        holder = worlds[0] if worlds else root
        instances, failures = self._instances(holder)
        chosen = _chosen(instances, failures, wanted, root.path)
        world = Scope()
        others = [instance for instance in instances if instance is not chosen]
        for other in others:  # The robot's pose may be given relative to one of these.
            world.frames[other.name] = _model_frame(other, world, Scope())
        if others:
            names = ", ".join(repr(other.name) for other in others)
            holder.warn(f"only <model> {chosen.name!r} is imported, and not {names}")
        for failure in failures:
            holder.warn(f"a model is left out: {failure}")
        self._add_model(chosen, world, "", ())
        for element in holder.all("frame"):
            self._add_frame(element, world, element.get("attached_to"))
        for element in holder.all("joint"):
            self._add_world_joint(element, world, chosen.name)
        self.plugins[""] += holder.all("plugin")
        for state in holder.all("state/model_state"):
            if state.get("name") == chosen.name:
                self._add_state(state, "")

    def _instances(self, holder: Element) -> tuple[list[Instance], list[str]]:
        """Return the models in an element, and the cause of each include that failed."""
        instances = []
        failures = []
        for element in holder.all("*"):
            if element.tag == "model":
                instances.append(Instance(element, element.child("no-include")))
            elif element.tag == "include":
                try:
                    if model := included_model(element, self.packages):  # It may be a light.
                        instances.append(Instance(model, element))
                except InputError as error:
                    failures.append(str(error))
        return instances, failures

    def _add_model(
        self, instance: Instance, outer: Scope, prefix: str, above: tuple[Element, ...]
    ) -> Frame:
        model = instance.model
        _check_nesting(model, above, len(self.models), len(self.links))
        model.warn_of_others(_MODEL_TAGS if above else {*_MODEL_TAGS, "ros2_control"})
        instance.include.warn_of_others(_INCLUDE_TAGS)
        if model.flag("enable_wind"):
            model.warn("<enable_wind> is left out")
        scope = Scope(prefix, outer, is_static=outer.is_static or instance.is_static)
        origin = _model_frame(instance, outer, scope)
        self.models.append(origin)
        for element in model.all("link"):
            link = self._add_frame(element, scope)
            if link.name == WORLD:  # Versions before 1.7 allow that name, but MuJoCo does not.
                link.name = f"{WORLD}_link"
            self.links.append(link)
        nested, failures = self._instances(model)
        if failures:
            raise InputError(f"{model.path}: {model.subject}: {'; '.join(failures)}")
        for inner in nested:
            is_merged = inner.include.flag("@merge")
            inner_prefix = prefix if is_merged else f"{prefix}{inner.name}{SEPARATOR}"
            frame = self._add_model(inner, scope, inner_prefix, (*above, model))
            if is_merged and frame.inner:
                for name, merged in frame.inner.frames.items():
                    _register(scope, name, merged)
        for element in model.all("joint"):
            self.joints.append(self._add_frame(element, scope, element.child("child").text))
        for element in model.all("frame"):
            self._add_frame(element, scope, element.get("attached_to"))
        # Without a canonical_link, the model moves with its first link, or else its first model.
        origin.attached_to = model.get("canonical_link") or next(iter(scope.frames), "")
        is_merged = instance.include.flag("@merge")
        name = f"_merged__{instance.name}__model__" if is_merged else instance.name
        _register(outer, name, origin)
        for holder in (model, instance.include):
            self.plugins.setdefault(prefix, []).extend(holder.all("plugin"))
            self._add_state(holder.child("model_state"), prefix)
        return origin

    def _add_frame(self, element: Element, scope: Scope, attached_to: str = "") -> Frame:
        name = element.get("name")
        if not name:
            element.problem(f"a <{element.tag}> has no name")
        frame = Frame(scope.prefix + name, element, scope, element, attached_to)
        _register(scope, name, frame)
        return frame

    def _add_world_joint(self, element: Element, world: Scope, robot: str) -> None:
        ends = [element.child(tag).text for tag in ("parent", "child")]
        owners = {end.partition(SEPARATOR)[0] for end in ends} - {WORLD}
        others = {name for name, frame in world.frames.items() if frame.inner} - {robot}
        if not owners & others:
            self.joints.append(self._add_frame(element, world, ends[1]))
        elif robot in owners:
            element.warn("a <joint> to another model of the world is left out")

    def _add_state(self, state: Element, prefix: str) -> None:
        for joint in state.all("joint_state"):
            for axis in ("axis", "axis2"):
                if position := joint.child(f"{axis}_state/position"):
                    unit = math.pi / 180 if position.flag("@degrees") else 1.0
                    self.home[prefix + joint.get("name"), axis] = unit * position.numbers(0.0)[0]
        for inner in state.all("model_state"):
            self._add_state(inner, f"{prefix}{inner.get('name')}{SEPARATOR}")


def _chosen(
    instances: list[Instance], failures: list[str], wanted: str | None, path: Path
) -> Instance:
    """Return the model that the user named, or else the only one that can move."""
    names = [instance.name for instance in instances]
    if wanted in names:
        return instances[names.index(wanted)]
    movable = [instance for instance in instances if not instance.is_static]
    if failures and (wanted or not movable):
        raise InputError(f"{path}: {'; '.join(failures)}")
    if wanted:
        raise unknown_name("model for --model", wanted, names)
    candidates = movable or instances
    if not candidates:
        raise InputError(f"{path}: holds no <model>")
    if len(candidates) > 1:
        listed = ", ".join(instance.name for instance in candidates)
        raise InputError(f"{path}: holds several models. Choose one with --model: {listed}")
    return candidates[0]


def _model_frame(instance: Instance, outer: Scope, inner: Scope) -> Frame:
    model = instance.model
    include = instance.include
    posed_by = include if include.child("pose") else model
    inner.origin = Frame(outer.prefix + instance.name, model, outer, posed_by, inner=inner)
    inner.origin.placement = include.child("placement_frame").text or model.get("placement_frame")
    return inner.origin


def _register(scope: Scope, name: str, frame: Frame) -> None:
    """Give a frame its name. Older files name a joint after its link; the link then keeps it."""
    first = scope.frames.setdefault(name, frame)
    if first is not frame and first.element.tag == frame.element.tag:
        frame.element.problem("is defined more than once")


def _check_nesting(model: Element, above: tuple[Element, ...], models: int, links: int) -> None:
    path = model.path.resolve()
    if any(
        outer.path.resolve() == path and outer.xml.attrib == model.xml.attrib for outer in above
    ):
        raise InputError(f"{model.path}: {model.subject} includes itself")
    if len(above) >= MAX_MODEL_DEPTH or models >= MAX_MODELS or links > MAX_LINKS:
        raise InputError(
            f"{model.findings.path}: over the limits of {MAX_LINKS} links and {MAX_MODELS} models, "
            f"nested {MAX_MODEL_DEPTH} deep"
        )
