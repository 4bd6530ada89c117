"""Sweeps over many cases, of which `scripts/test` runs a few and `scripts/test --all` the rest."""

import pytest


def sweep(argument, cases, quick):
    """`cases` maps names to values, or lists names. `quick` says from a name whether it is one."""
    named = cases if isinstance(cases, dict) else {name: name for name in cases}
    assert any(map(quick, named))
    values = [
        pytest.param(value, id=name, marks=() if quick(name) else pytest.mark.slow)
        for name, value in named.items()
    ]
    return pytest.mark.parametrize(argument, values)
