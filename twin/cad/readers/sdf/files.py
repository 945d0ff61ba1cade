"""Finding and opening the files of SDF models. Nothing is fetched from a network."""

import re
import xml.etree.ElementTree as ET
from pathlib import Path
from urllib.parse import unquote

from ....support.errors import InputError
from ..packages import Packages
from ..xml_files import parse_xml, xml_source
from .elements import Element, Findings

MANIFEST = "model.config"
NEWEST = (1, 12)

_MODEL_FOLDER = re.compile(r"(?:model|package)://([^/]+)/*(.*)")
_FUEL_MODEL = re.compile(r"/models/([^/]+)", re.IGNORECASE)


def model_file(source: Path) -> Path:
    """Return the SDF file of a model's folder or `model.config`. Other paths stay as they are."""
    manifest = source / MANIFEST if source.is_dir() else source
    if manifest.name != MANIFEST or not manifest.is_file():
        return source / "model.sdf" if (source / "model.sdf").is_file() else source
    entries = parse_xml(xml_source(manifest), manifest).findall("sdf")
    entries.sort(key=_version, reverse=True)
    names = [(entry.text or "").strip() for entry in entries] or ["model.sdf"]
    for name in names:
        if (manifest.parent / name).is_file():
            return manifest.parent / name
    raise InputError(f"{manifest}: its folder does not hold {' or '.join(names)}")


def document(root: ET.Element, path: Path, findings: Findings) -> Element:
    """Return a file's `<sdf>` element."""
    version = _version(root)
    element = Element(root, path, version or NEWEST, findings, ("file", path.name))
    if not version:
        element.warn("<sdf> states no version, so the newest is assumed")
    elif not (1, 4) <= version <= NEWEST:
        element.warn(f"<sdf version={root.get('version')!r}> is not one of 1.4 to 1.12")
    return element


def included_model(include: Element, packages: Packages) -> Element:
    """Return the `<model>` that an `<include>` refers to, which is false if the file has none."""
    uri = include.child("uri").text
    if not uri:
        raise InputError("an <include> has no <uri>")
    path = model_file(_located(uri, include.path.parent, packages))
    if path.is_dir():
        raise InputError(f"cannot include {uri}: {path} holds no {MANIFEST} or model.sdf")
    root = parse_xml(xml_source(path), path)
    if root.tag != "sdf":
        raise InputError(f"cannot include {uri}: it begins with <{root.tag}>, and only SDF is read")
    return document(root, path, include.findings).child("model")


def _located(uri: str, beside: Path, packages: Packages) -> Path:
    """Return the file or folder on this computer that an include's address stands for."""
    if uri.lower().startswith(("http://", "https://")):
        named = _FUEL_MODEL.search(uri)
        if named and (copy := packages.find(unquote(named[1]))):
            packages.guesses[f"{uri} is taken to be the model in {copy}"] = None
            return copy
        raise InputError(
            f"<include> of {uri} needs the network, and nothing is fetched. Download that model "
            "into a folder of its name, and give the folder with --package-path"
        )
    if in_folder := _MODEL_FOLDER.fullmatch(uri):
        name, relative = in_folder.groups()
        folder = packages.find(name)
        if folder is None:
            raise InputError(f"cannot include {uri}: {packages.missing(name)}")
        place = folder / relative
    else:
        place = beside / uri.removeprefix("file://")
        if not place.exists():
            place = packages.find(uri) or place
    return place if place.exists() else packages.resolve(uri, beside=beside)


def _version(element: ET.Element) -> tuple[int, ...]:
    return tuple(int(part) for part in re.findall(r"\d{1,6}", element.get("version", "")))
