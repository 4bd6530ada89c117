"""The public interface as plain values, and what in a later one would break a program.

`scripts/record_release.py` runs it under a release, and `test_released_interface.py` today.
"""

import dataclasses
import inspect

import typer
from recording import SAVED

import bayesmort as bm
from bayesmort.cli.app import app

REQUIRED = "required"
_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def public_interface():
    """By name: the parameters of a callable or a command, or None for an attribute."""
    exported = {name: getattr(bm, name) for name in bm.__all__}
    exported |= {f"parts.{name}": getattr(bm.parts, name) for name in bm.parts.__all__}
    described = {}
    for name, thing in exported.items():
        described[name] = _parameters(thing)
        if inspect.isclass(thing) and not issubclass(thing, BaseException):
            described |= _members(name, thing)
    for name in bm.model_names():
        described[f"model {name}"] = _parameters(type(bm.model(name)))
        described |= _members(f"model {name}", type(bm.model(name)))
    for name, result in _results().items():
        described |= _members(name, type(result))
    return described | _commands()


def default_priors():
    models = {name: bm.model(name) for name in bm.model_names()}
    tables = {name: m.prior_table() for name, m in models.items() if hasattr(m, "prior_table")}
    return {name: table["prior"].to_dict() for name, table in tables.items()}


def breaks(released, today):
    """Sentences on each way in which a call to the release would now fail or mean another thing."""
    faults = [f"{name} is gone" for name in released if name not in today]
    for name in released.keys() & today.keys():
        if (released[name] is None) != (today[name] is None):
            faults.append(f"{name} has changed between an attribute and a callable")
        elif released[name] is not None:
            faults += [f"{name}: {fault}" for fault in _changes(released[name], today[name])]
    return sorted(faults)


def _changes(before, after):
    """Each is a mapping from a parameter's name to its kind and its default."""
    for name, (kind, default) in before.items():
        if name not in after:
            yield f"{name} is gone"
        elif after[name][0] not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"{name} was {kind} and is {after[name][0]}"
        elif default not in (REQUIRED, after[name][1]):
            yield f"the default of {name} was {default} and is {after[name][1]}"
    for name, (kind, default) in after.items():
        if name not in before and default == REQUIRED and not kind.startswith("VAR"):
            yield f"{name} is new and has no default"
    old, new = (
        [n for n, (kind, _) in each.items() if kind in _POSITIONAL] for each in (before, after)
    )
    if new[: len(old)] != old:
        yield f"the positions were {old} and are {new}"


def _results():
    """One of each kind of object that users get without importing its class."""
    names = ("classical-lc", "lc", "dynamic-lc", "cir", "hybrid-lc", "hybrid-cir")
    fits = {name: bm.load(SAVED / "6789282" / f"{name}.nc") for name in names}
    data, study = fits["lc"].data, {"workers": 1, "cache": False, "progress": False}
    models = [bm.model(name, replicates=20) for name in ("classical-lc", "classical-dynamic-lc")]
    return {f"fit of {name}": fit for name, fit in fits.items()} | {
        "diagnostics": fits["lc"].diagnostics,
        "age groups": data.age_groups,
        "periods": data.periods,
        "life table of a forecast": fits["lc"].forecast(1).life_table(),
        "result of loo": bm.loo(bm.load(SAVED / "format1-lc-py312.nc")),
        "result of prior_sensitivity": bm.prior_sensitivity(fits["lc"]),
        "result of rank_tests": bm.rank_tests(bm.backtest(models, data, 2008, 4, **study)),
    }


def _members(owner, kind):
    """Those that the package defines, and not Python or a library."""
    own_classes = [base for base in kind.__mro__ if base.__module__.startswith("bayesmort")]
    names = {name for base in own_classes for name in vars(base)}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    members = {name: getattr(kind, name, None) for name in sorted(names) if name[0] != "_"}
    return {
        f"{owner}.{name}": _parameters(member) if _is_function(member) else None
        for name, member in members.items()
    }


def _is_function(member):
    return inspect.isfunction(member) or inspect.ismethod(member)


def _parameters(function):
    """A class whose constructor takes private arguments is not made by users."""
    if inspect.isclass(function) and issubclass(function, BaseException):
        return {}
    parameters = inspect.signature(function).parameters.values()
    if any(p.name.startswith("_") and p.default is p.empty for p in parameters):
        return {}
    return {
        p.name: [p.kind.name, REQUIRED if p.default is p.empty else repr(p.default)]
        for p in parameters
        if not p.name.startswith("_")
    }


def _commands():
    root = typer.main.get_command(app)
    commands = {"bayesmort": root} | {f"bayesmort {n}": c for n, c in root.commands.items()}
    return {
        name: {
            word: [_kind_of(flag), REQUIRED if flag.required else str(flag.default)]
            for flag in command.params
            for word in (*flag.opts, *flag.secondary_opts)
        }
        for name, command in commands.items()
    }


def _kind_of(flag):
    if flag.param_type_name == "argument":
        return "POSITIONAL_ONLY"
    return "switch" if flag.is_flag else "repeatable" if flag.multiple else "option"
