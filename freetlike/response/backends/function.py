"""A Python function as the model."""

from __future__ import annotations

import errno
import hashlib
import inspect
import keyword
import sys
import traceback
import unicodedata
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from freetlike import limits
from freetlike.errors import InputError, ModelError, suggest
from freetlike.response.outcomes import Outcome, checked
from freetlike.tables import text


@dataclass(frozen=True)
class Source:
    """A model's file as it was when the study started. Edits during the run cannot reach it."""

    path: Path
    code: bytes
    function: str


@dataclass(frozen=True)
class Function:
    source: Source
    call: Callable[..., Any]
    arguments: dict[str, str]  # variable → the argument that receives it

    def responses(self, inputs: Mapping[str, Any]) -> dict[str, np.ndarray]:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", RuntimeWarning)  # a NaN is reported as a failed run instead
            returned = self.call(**{argument: inputs[name] for name, argument in self.arguments.items()})
        named = returned if hasattr(returned, "keys") else {self.source.function: returned}
        if not len(named):
            raise ModelError("the function returned an empty dict. Return its responses by name.")
        return {str(name): _numbers(str(name), named[name]) for name in named.keys()}  # noqa: SIM118

    def __call__(self, inputs: Mapping[str, float]) -> Outcome:
        try:
            responses = self.responses(inputs)
        except (Exception, SystemExit) as error:
            full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
            return Outcome(error=describe(error, self.source.path), blameless=full)
        for name, value in responses.items():
            if value.size != 1:
                fix = "Return one number, or a dict with one number for each response."
                return Outcome(error=f"{name} holds {value.size} numbers. {fix}")
        return checked({name: value.item() for name, value in responses.items()})


@dataclass(frozen=True)
class FunctionTask:
    """A function as it is sent to a worker process, which loads it once."""

    source: Source
    variables: tuple[str, ...]

    def load(self) -> Function:
        return _loaded(self)

    def __call__(self, inputs: Mapping[str, float], mark: str) -> Outcome:
        outcome = self.load()(inputs)
        sys.stdout.flush()
        return outcome


@cache
def _loaded(task: FunctionTask) -> Function:
    sys.path.insert(0, str(task.source.path.parent))
    sys.dont_write_bytecode = True
    return load_function(task.source, task.variables)


def _numbers(name: str, value: Any) -> np.ndarray:
    if value is None:
        raise ModelError(f"{name} is None. Return a number, or a dict of numbers.")
    if np.iscomplexobj(value):  # in Python, a negative number to a fractional power
        return np.where(np.imag(value) == 0, np.real(value), np.nan)
    try:
        return (
            np.ma.filled(value.astype(float), np.nan)
            if np.ma.isMaskedArray(value)
            else np.array(value, float)
        )
    except (TypeError, ValueError):
        raise ModelError(f"{name} is {value!r:.60}, not a number. Return numbers only.") from None


def describe(error: BaseException, path: Path) -> str:
    """An exception in one line, with the place in the user's own code."""
    if isinstance(error, ModelError):
        return str(error)
    if isinstance(error, SyntaxError):
        return f"SyntaxError: {error.msg} ({Path(error.filename or path).name}, line {error.lineno})"
    frames = [f for f in traceback.extract_tb(error.__traceback__) if _is_own(Path(f.filename), path.parent)]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {str(error)[:2000]}{place}"


def _is_own(file: Path, folder: Path) -> bool:
    installed = (Path(__file__).parents[2], Path(np.__file__).parents[1], Path(inspect.__file__).parent)
    elsewhere = any(file.is_relative_to(place) and not folder.is_relative_to(place) for place in installed)
    return file.is_relative_to(folder) and not elsewhere


def read_source(written: str, folder: Path) -> Source:
    file, colon, function = (part.strip() for part in written.rpartition(":"))
    if not (colon and file and function.isidentifier()):
        raise InputError(f'"{written}" does not name a function. Write "file.py:function".', "model.python")
    path = text.resolve(folder, file)
    try:
        return Source(path.resolve(), text.read_bytes(path, limits.STUDY_BYTES), function)
    except InputError as error:
        raise InputError(error.message, "model.python") from None


@contextmanager
def own_imports(folder: Path) -> Iterator[None]:
    """Let a model import the modules beside it, then forget them: another study's may have the same names."""
    before, bytecode = set(sys.modules), sys.dont_write_bytecode
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True  # cached bytecode can outlive a quick edit
    try:
        yield
    finally:
        sys.dont_write_bytecode = bytecode
        if str(folder) in sys.path:
            sys.path.remove(str(folder))
        sys.path_importer_cache.pop(str(folder), None)
        for name in _own_modules(folder, before):
            del sys.modules[name]


def _own_modules(folder: Path, before: set[str]) -> dict[str, Path]:
    files = {name: getattr(sys.modules[name], "__file__", None) for name in sys.modules.keys() - before}
    own = {name: Path(file) for name, file in files.items() if file and _is_own(Path(file), folder)}
    # Only pure Python can be imported a second time.
    return {name: file for name, file in own.items() if file.suffix == ".py"}


def load_function(source: Source, variables: Collection[str]) -> Function:
    """Run the file and match the function's arguments to the variables. Call it inside `own_imports`."""
    module = ModuleType(f"freetlike_model_{hashlib.sha256(bytes(source.path)).hexdigest()[:12]}")
    module.__file__ = str(source.path)
    sys.modules[module.__name__] = module
    try:
        exec(compile(source.code, str(source.path), "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        message = f"{source.path.name} cannot be imported: {describe(error, source.path)}. Fix that first."
        raise InputError(message, "model.python") from None
    call = getattr(module, source.function, None)
    if not callable(call):
        known = [name for name, value in vars(module).items() if inspect.isfunction(value)]
        hint = suggest(source.function, known) if known else "Define it there."
        raise InputError(f"{source.path.name} has no function '{source.function}'. {hint}", "model.python")
    return Function(source, call, _match(call, source.function, variables))


def _match(call: Callable[..., Any], function: str, variables: Collection[str]) -> dict[str, str]:
    # Python stores identifiers in NFKC form, which turns a micro sign into mu, say.
    offered = {
        unicodedata.normalize("NFKC", name) + "_" * keyword.iskeyword(name): name for name in variables
    }
    try:
        parameters = inspect.signature(call).parameters.values()
    except ValueError:
        raise InputError(
            f"{function} does not name its arguments. Wrap it in a def.", "model.python"
        ) from None
    arguments: dict[str, str] = {}
    for parameter in parameters:
        if parameter.kind is parameter.VAR_KEYWORD:
            arguments |= {name: argument for argument, name in offered.items()}
        elif parameter.kind is parameter.POSITIONAL_ONLY:
            raise InputError(
                f"{function} takes '{parameter.name}' by position only. Remove the '/'.", "model.python"
            )
        elif parameter.name in offered:
            arguments[offered[parameter.name]] = parameter.name
        elif parameter.default is parameter.empty and parameter.kind is not parameter.VAR_POSITIONAL:
            hint = suggest(parameter.name, offered)
            message = f"{function} takes '{parameter.name}', which is not a variable. {hint}"
            raise InputError(message, "model.python")
    return arguments
