"""Finding ROS packages and Gazebo models, and the files that descriptions refer to, without ROS."""

import contextlib
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from urllib.parse import unquote

from ...support.errors import InputError

LEVELS_UP = 5  # folders above the description in which a package may stand
LEVELS_DOWN = 4  # folders below a --package-path
_PACKAGE_NAME = re.compile(rb"<name>([^<]+)</name>")
_IN_PACKAGE = re.compile(r"(?:package://|model://|(?:file://)?\$\(find\s+)([^/)]+)\)?/*(.*)")
_ON_FUEL = re.compile(r"https?://[^?#]*?/models/([^/]+)(?:/(?:\d+|tip))?(?:/files)?/*(.*)")
_MANIFESTS = ("package.xml", "model.config")  # of a ROS package, and of a Gazebo model
_PATH_VARIABLES = ("GZ_SIM_RESOURCE_PATH", "IGN_GAZEBO_RESOURCE_PATH", "GAZEBO_MODEL_PATH")


class MissingPackageError(InputError):
    """A file is wanted from a package or a model that cannot be found."""


class Packages:
    """Finds files in the folders that the user named, and then near the description itself.

    A Gazebo model's folder counts as a package. Nothing is ever downloaded.

    Attributes:
        guesses: its keys are sentences about what had to be assumed in finding and reading files.
    """

    def __init__(self, description: Path, paths: Sequence[Path] = ()) -> None:
        for path in paths:
            if not path.is_dir():
                raise InputError(f"--package-path {path}: no such folder")
        self._home = description.resolve().parent
        self._above = [self._home, *self._home.parents][: LEVELS_UP + 1]
        self._paths = [path.resolve() for path in paths]
        self._mesh_folders: list[Path] = []
        self._found: dict[str, Path | None] = {}
        self._taken_for: dict[Path, str] = {}
        self.guesses: dict[str, None] = {}

    def look_in(self, folder: str) -> None:
        """Also look for files in a folder, which is given relative to the description."""
        self._mesh_folders.append(self._home / folder)

    def expect(self, references: Iterable[str]) -> None:
        """Find the packages of these addresses now, so that none stands in for another."""
        for package, _ in map(_split, references):
            if package:
                self.find(package)

    def find(self, package: str) -> Path | None:
        """Return a package's folder, or None if it cannot be found."""
        if package not in self._found:
            matches = (folder for folder in self._candidates(package) if _is_named(folder, package))
            self._found[package] = next(matches, None)
        return self._found[package]

    def missing(self, package: str) -> str:
        """Return the message for a package that cannot be found."""
        places = ", ".join(str(folder) for folder in (*self._paths, *self._above))
        return (
            f"the package {package!r} is in none of {places}. Give its folder with --package-path"
        )

    def resolve(self, reference: str, beside: Path | None = None) -> Path:
        """Return the file that a path, or a `package://`, `model://` or `file://` address, means.

        A relative path starts from the folder `beside`, or else from the description's.
        """
        package, relative = _split(reference)
        root = self.find(package) if package else beside or self._home
        expected = None if root is None else root / relative
        # Folders get renamed, and absolute paths come from other computers.
        tails = [relative] if package else [relative, *_tails(relative)]
        folders = (*self._paths, *self._mesh_folders, *self._above[:3])
        places = [] if expected is None else [expected]
        places += [folder / tail for tail in tails for folder in folders]
        places += [folder / Path(relative).name for folder in self._mesh_folders]
        for place in dict.fromkeys(places):
            found = _existing(place) or _existing(Path(unquote(str(place))))
            if found and found == expected:
                return found
            if found and (not package or place == expected or self._may_stand_in(found, package)):
                guess = f"Meshes that are not where the file says were found in {found.parent}"
                self.guesses[guess] = None
                return found
        if root is None:
            raise MissingPackageError(f"cannot find {reference.strip()}: {self.missing(package)}")
        searched = ", ".join(map(str, list(dict.fromkeys(places))[: 1 if package else 4]))
        raise InputError(f"cannot find {reference.strip()}; looked for {searched}")

    def _may_stand_in(self, file: Path, package: str) -> bool:
        """Return whether a file outside a package's folder belongs to no other package."""
        others = [folder for name, folder in self._found.items() if name != package]
        for folder in file.resolve().parents:
            if _is_named(folder, package):
                break
            if folder in others:
                return False
            if _stated_names(folder):
                # It was renamed only if the user says so. Gazebo's models often have two names.
                is_own_model = folder == self._home and (folder / "model.config").is_file()
                if folder not in self._paths and not is_own_model:
                    return False
                break
        return self._taken_for.setdefault(file, package) == package

    def _candidates(self, package: str) -> Iterator[Path]:
        for path in self._paths:
            yield from _folders_below(path, LEVELS_DOWN)
        yield from self._above
        yield from (folder / package for folder in self._above)
        yield from (folder / "models" / package for folder in self._above)
        for variable in _PATH_VARIABLES:
            for folder in filter(None, os.environ.get(variable, "").split(os.pathsep)):
                yield Path(folder, package)


def _split(reference: str) -> tuple[str, str]:
    """Return the package that an address names, if any, and the path in it."""
    reference = reference.strip().replace("\\", "/")
    if named := _IN_PACKAGE.fullmatch(reference) or _ON_FUEL.fullmatch(reference):
        return unquote(named[1]), named[2]
    return "", reference.removeprefix("file://")


def _folders_below(root: Path, levels: int) -> Iterator[Path]:
    for folder, children, files in os.walk(root):
        yield Path(folder)
        deep = len(Path(folder).relative_to(root).parts) >= levels
        visible = [child for child in children if not child.startswith(".")]
        keep = [] if deep or "package.xml" in files else visible
        yield from (Path(folder, child) for child in keep if Path(folder, child).is_symlink())
        children[:] = sorted(keep)


def _stated_names(folder: Path) -> list[str]:
    """Return the names that a folder's manifests give it."""
    names = []
    for manifest in _MANIFESTS:
        with contextlib.suppress(OSError, ValueError):
            if (folder / manifest).is_file():
                with (folder / manifest).open("rb") as file:
                    named = _PACKAGE_NAME.search(file.read(2**16))
                names += [named[1].decode(errors="replace").strip()] if named else []
    return names


def _is_named(folder: Path, package: str) -> bool:
    return package in _stated_names(folder) or (folder.name == package and folder.is_dir())


def _tails(path: str) -> list[str]:
    """Return a path's endings of two parts or more, longest first."""
    parts = [part for part in path.split("/") if part not in ("", ".", "..")]
    return ["/".join(parts[start:]) for start in range(len(parts) - 1)]


def _existing(path: Path) -> Path | None:
    """Return the file, which may differ in letter case, as it would on Windows."""
    try:
        if path.is_file():
            return path
        alike = (file for file in path.parent.iterdir() if file.name.lower() == path.name.lower())
        return next((file for file in alike if file.is_file()), None)
    except OSError, ValueError:
        return None
