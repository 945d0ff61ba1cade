"""Reading one named part of a mesh file, as SDF's `<submesh>` asks for it."""

import tempfile
import xml.etree.ElementTree as ET
from pathlib import Path

from ..support.errors import InputError, unknown_name
from ..support.files import read_bytes
from .description import Part
from .mesh_files import MAX_MESH_BYTES, read_mesh, read_named_parts


def read_submesh(path: Path, name: str) -> list[Part]:
    """Return the parts of the COLLADA or glTF node, or the OBJ object or group, of this name."""
    cutter = {".dae": _collada_node, ".obj": _obj_group}.get(path.suffix.lower())
    if cutter is None:
        parts = read_named_parts(path)
        _require(name, list(parts), path)
        return parts[name]
    # trimesh does not keep these names, so it is given a copy that holds only the one part.
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, path.name)
        copy.write_bytes(cutter(path, name))
        try:
            return read_mesh(copy)
        except InputError as error:
            raise InputError(str(error).replace(str(copy), str(path))) from error


def _require(name: str, names: list[str], path: Path) -> None:
    if name not in names:
        raise InputError(f"{path}: {unknown_name('submesh', name, dict.fromkeys(names))}")


def _collada_node(path: Path, name: str) -> bytes:
    try:
        root = ET.fromstring(read_bytes(path, MAX_MESH_BYTES))
    except ET.ParseError as error:
        raise InputError(f"{path}: unreadable mesh ({error})") from error
    labels: dict[ET.Element, str] = {}  # A node without a name has that of the node above it.
    names = []
    for node in root.findall(".//{*}node"):
        label = node.get("name") or labels.get(node) or node.get("id", "")
        labels |= dict.fromkeys(node.findall("{*}node"), label)
        for instance in node.findall("{*}instance_geometry"):
            names.append(label)
            if label != name:
                node.remove(instance)
    _require(name, names, path)
    for element in root.iter():  # Written with a prefix, the tags would hide the file's unit.
        element.tag = element.tag.rpartition("}")[2]
    root.set("xmlns", "http://www.collada.org/2005/11/COLLADASchema")
    return bytes(ET.tostring(root))


def _obj_group(path: Path, name: str) -> bytes:
    current: dict[bytes, str] = {}  # the names of the object and of the group
    names = []
    lines = []
    for line in read_bytes(path, MAX_MESH_BYTES).splitlines():
        keyword, _, rest = line.strip().partition(b" ")
        if keyword == b"o":
            current.clear()
        if keyword in (b"o", b"g"):
            current[keyword] = rest.strip().decode(errors="replace")
            names.append(current[keyword])
        elif keyword != b"f" or name in current.values():
            lines.append(line)
    _require(name, names, path)
    return b"\n".join(lines)
