"""A user's function as a value: its name, and the source that decides its results.

Nothing here runs the user's code.
"""

import ast
import copy
import hashlib
import inspect
import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, Self

from hubsolver.core.errors import InputError
from hubsolver.core.files.text import expanded, read_bytes

Files = dict[str, bytes]  # By their path from the folder that they are imported from.

MOST_BYTES = 20 * 2**20  # The files travel with every batch of replicates.
_OURS = Path(__file__).parents[3]
_OUR_PACKAGES = ("hubsolver", "sweep", "tracking")


# By the key that names a function: what it is called with, before its own parameters.
ARGUMENTS = {
    "solver": ("search",),
    "model": ("problem", "hubs"),
    "selection": ("rng", "costs"),
    "crossover_operator": ("problem", "rng", "mother", "father"),
    "mutation_operator": ("problem", "rng", "hubs"),
}


class UserFunction(str):
    """A solver, a cost model or a genetic operator, as its `role` says.

    `name` is like "anneal.py:anneal", without the file's folder, and `digest` is that of the
    source. One that is known by those two alone, as from a journal or a registry, has no `files`
    and cannot be run. As a string it is its name, but a solver is the path by which it was given.
    """

    role: str
    name: str
    digest: str
    source_digest: str = ""  # What `digest` would be without `depends`, if there are any.
    files: Files
    folder: Path | None = None  # Where the files were found.
    depends: tuple[str, ...] = ()  # Those of the files that are not imported.
    executables: frozenset[str] = frozenset()
    module: str = ""
    function: str = ""
    pickled: bytes = b""  # For a function that no import gives.
    given: Callable[..., Any] | None = None  # The function itself, in the process that gave it.

    __hash__ = str.__hash__

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) is True and self.digest == getattr(
            other, "digest", self.digest
        )

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"given": None}

    @classmethod
    def known_as(cls, name: str, digest: str, role: str, text: str = "") -> Self:
        known = cls(text or name)
        known.role = role
        known.name = name
        known.digest = digest
        known.files = {}
        return known

    @classmethod
    def of(cls, given: Any, role: str, start: Path = Path()) -> Self:
        """From a function, or "file.py:function" or "module:function". Paths start from `start`."""
        if isinstance(given, cls):
            return given
        if callable(given):
            return cls._of_callable(given, role)
        reference = str(given)
        place, _, function = reference.rpartition(":")
        if not place or not function.isidentifier():
            raise InputError(f"should be FILE.py:FUNCTION or MODULE:FUNCTION, not {reference!r}")
        if place.endswith(".py"):
            folder, module = _as_module((start / expanded(place)).resolve())
        else:
            folder = _folder_of_module(place, start)
            module = place
        return cls._in_module(reference, folder, module, function, role)

    @classmethod
    def _of_callable(cls, function: Callable[..., Any], role: str) -> Self:
        module = sys.modules.get(getattr(function, "__module__", ""))
        name = getattr(function, "__name__", type(function).__name__)
        folder = _folder_of(module)
        if module and folder and getattr(module, name, None) is function:
            found = cls._in_module(f"{module.__file__}:{name}", folder, module.__name__, name, role)
        else:
            found = cls.known_as(name, "", role)
            found.pickled, found.digest, found.files = _pickled(function, name)
        found.given = function
        return found

    @classmethod
    def _in_module(
        cls, reference: str, folder: Path, module: str, function: str, role: str
    ) -> Self:
        name = f"{module.rpartition('.')[2]}.py:{function}"
        files = _with_imports(folder, module)
        text = reference if role == "solver" else name
        found = cls.known_as(name, _digest(function.encode(), files), role, text)
        found.folder = folder
        found.module = module
        found.function = function
        found.files = files
        return found

    def depending_on(self, references: Iterable[str], start: Path | None = None) -> Self:
        """With further files. Each is looked for from `start`, then from the function's folder."""
        extended = copy.copy(self)
        extended.given = self.given
        folder = self.folder or Path.cwd()
        for reference in references:
            if start is None and reference in extended.depends:
                continue
            path = _dependency(reference, start or Path(), folder)
            name = path.relative_to(folder).as_posix()
            if name in extended.depends:
                continue
            if path.stat().st_size + sum(map(len, extended.files.values())) > MOST_BYTES:
                cause = f"a function's files may have {MOST_BYTES >> 20} MB in all"
                raise InputError(f"{cause}; install larger ones on every node", path, "depends")
            extended.files = extended.files | {name: read_bytes(path)}
            extended.depends = tuple(sorted([*extended.depends, name]))
            if os.access(path, os.X_OK):
                extended.executables |= {name}
        if extended.depends != self.depends:
            extended.source_digest = self.source_digest or self.digest
            own = [
                (name, hashlib.sha256(extended.files[name]).hexdigest())
                for name in extended.depends
            ]
            extended.digest = _digest(repr((extended.source_digest, own)).encode(), {})
        return extended

    def write_files(self, folder: Path) -> None:
        for name, content in self.files.items():
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            if name in self.executables:
                path.chmod(0o755)

    @property
    def label(self) -> str:
        """How a message names it."""
        return f"{self.role} {self.name}"

    @property
    def can_run(self) -> bool:
        return bool(self.given or self.module or self.pickled)

    @property
    def cell(self) -> Files:
        """The text of a function that is in none of the `files`, as far as Python knows it."""
        if self.given and not self.module:
            with suppress(OSError, TypeError):
                return {"function.txt": inspect.getsource(self.given).encode()}
        return {}

    @property
    def path(self) -> Path | None:
        """Of the file that has the function, if it has one."""
        return self.folder and next(_files_of(self.folder, self.module, itself=True), None)

    @property
    def file(self) -> str | None:
        """That file's name among the `files`."""
        return self.path.relative_to(self.folder).as_posix() if self.path and self.folder else None


def is_function(value: Any) -> bool:
    """Whether it stands for a user's function, and not for a built-in name."""
    return callable(value) or isinstance(value, UserFunction) or ":" in str(value)


def is_installed(folder: Path) -> bool:
    return folder.name in ("site-packages", "dist-packages") or folder == Path(ast.__file__).parent


def _dependency(reference: str, start: Path, folder: Path) -> Path:
    paths = [each / expanded(reference) for each in (start, folder)]
    path = next(filter(Path.is_file, paths), None)
    if path is None:
        raise InputError(f"there is no file {paths[0]}", place="depends")
    path = path.parent.resolve() / path.name  # A link keeps its own name.
    if not path.is_relative_to(folder):
        cause = f"{path} must lie in the function's folder {folder}, to stay beside it on a worker"
        raise InputError(cause, place="depends")
    return path


def _digest(start: bytes, files: Files) -> str:
    digest = hashlib.sha256(start)
    for name, text in sorted(files.items()):
        # Line endings change with the system that checks a file out, and decide nothing.
        digest.update(repr((name, text.replace(b"\r\n", b"\n"))).encode())
    return digest.hexdigest()[:16]


def _as_module(path: Path) -> tuple[Path, str]:
    """The folder to import a file from, and its name there."""
    folder = path.parent
    imports = [node for node in ast.walk(_parsed(path)) if isinstance(node, ast.ImportFrom)]
    if any(node.level for node in imports):  # It is part of a package.
        folder = folder.parent
        while (folder / "__init__.py").exists():
            folder = folder.parent
    if "." in path.stem:
        raise InputError("Python cannot import a file with a further dot in its name", path)
    return folder, ".".join(path.relative_to(folder).with_suffix("").parts)


def _folder_of_module(module: str, start: Path) -> Path:
    for folder in (start, *map(Path, sys.path)):
        found = PathFinder.find_spec(module.partition(".")[0], [str(folder.resolve())])
        if found and any(_files_of(folder, module, itself=True)):
            return folder.resolve()
    raise InputError(f"there is no module {module!r} with Python source; a file's name ends in .py")


def _folder_of(module: ModuleType | None) -> Path | None:
    """The folder that a module was imported from, if its name leads to its file again."""
    file = getattr(module, "__file__", None)
    if not module or not file or module.__name__ == "__main__":
        return None
    path = Path(file).resolve()
    return next((up for up in path.parents if path in _files_of(up, module.__name__, True)), None)


def _files_of(folder: Path, module: str, itself: bool = False) -> Iterator[Path]:
    """The files that importing a module runs: its packages', and its own. Or that one `itself`."""
    parts = module.split(".")
    for depth in range(len(parts) if itself else 1, len(parts) + 1):
        place = folder.joinpath(*parts[:depth])
        forms = [place / "__init__.py", place.parent / f"{place.name}.py"]
        if found := next(filter(Path.is_file, forms), None):
            yield found


def _parsed(path: Path) -> ast.Module:
    try:
        return ast.parse(read_bytes(path))
    except SyntaxError as error:
        raise InputError(error.msg, path, error.lineno and f"line {error.lineno}") from None


def _imports(path: Path, package: tuple[str, ...]) -> Iterator[str]:
    """The modules that a file may import, anywhere in it."""
    for node in ast.walk(_parsed(path)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parts = list(package[: len(package) + 1 - node.level]) if node.level else []
            if node.module:
                parts.append(node.module)
            yield from (".".join([*parts, alias.name]) for alias in node.names)


def _with_imports(folder: Path, module: str) -> Files:
    """A module's files, and those beside them that they import."""
    files: Files = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        package = name.partition(".")[0]
        is_library = is_installed(folder) and package != module.partition(".")[0]
        if is_library or (folder == _OURS and package in _OUR_PACKAGES):
            continue
        for path in _files_of(folder, name):
            relative = path.relative_to(folder)
            if relative.as_posix() not in files:
                files[relative.as_posix()] = read_bytes(path)
                waiting += _imports(path, relative.parent.parts)
    return files


def _pickled(function: Callable[..., Any], name: str) -> tuple[bytes, str, Files]:
    """The function by value, a digest of it, and the user's files that it refers to."""
    import cloudpickle

    files: Files = {}

    class Fingerprint(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, CodeType):  # Its file's name differs with each run of a notebook.
                return tuple, ((value.co_code, value.co_consts, value.co_names),)
            module = value if isinstance(value, ModuleType) else None
            if isinstance(value, FunctionType | type) and "<" not in value.__qualname__:
                module = sys.modules.get(value.__module__)
            folder = _folder_of(module)
            if module and folder and not is_installed(folder):
                files.update(_with_imports(folder, module.__name__))
            return super().reducer_override(value)

    fingerprint = io.BytesIO()
    try:
        Fingerprint(fingerprint).dump(function)
    except Exception:  # It holds a lock, a file or the like. `solve` can still call it.
        return b"", "", {}
    return cloudpickle.dumps(function), _digest(fingerprint.getvalue(), files), files
