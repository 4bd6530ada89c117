"""The differences between PyMC 5 with ArviZ 0, and PyMC 6 with ArviZ 1."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import MISSING, fields
from typing import Any

import xarray as xr


def to_idata(groups: dict[str, xr.Dataset]) -> Any:
    """The container that the installed ArviZ takes: an InferenceData or a DataTree."""
    import arviz as az

    copies = {name: group.copy() for name, group in groups.items()}
    if az.__version__.startswith("0."):
        return az.InferenceData(**copies)
    return xr.DataTree.from_dict(copies)


def groups_of(idata: Any) -> dict[str, xr.Dataset]:
    if isinstance(idata, xr.DataTree):
        return {name: node.to_dataset() for name, node in idata.children.items()}
    if not hasattr(idata, "groups") or isinstance(idata, xr.Dataset):
        raise TypeError(f"Expected what pm.sample returns, not a {type(idata).__name__}.")
    return {name: idata[name] for name in idata.groups()}


def numba_mode() -> Any:
    """Numba, without checks of shapes. Version 2 can stop while fusing loops, so it is rerun."""
    import pytensor
    from pytensor.compile.mode import Mode, get_mode
    from pytensor.graph.rewriting.basic import SequentialGraphRewriter
    from pytensor.tensor.rewriting.elemwise import FusionOptimizer

    class PersistentFusion(FusionOptimizer):
        def apply(self, fgraph: Any) -> Any:
            for _ in range(20):
                with suppress(KeyError):
                    return super().apply(fgraph)
            return None

    def mend(rewriters: Any) -> Any:
        for at, rewriter in enumerate(rewriters):
            if isinstance(rewriter, FusionOptimizer):
                rewriters[at] = PersistentFusion()
            elif isinstance(rewriter, SequentialGraphRewriter):
                mend(rewriter)
        return rewriters

    mode = get_mode("NUMBA").including("local_remove_all_assert")
    if not pytensor.__version__.startswith("2."):
        return mode
    return Mode(mode.linker, mend(mode.optimizer))


def nutpie_model(**known: Any) -> Any:
    """nutpie's holder of a compiled density. Its other fields vary by version, and go unused."""
    from nutpie.compile_pymc import CompiledPyMCModel

    required = [field.name for field in fields(CompiledPyMCModel) if field.default is MISSING]
    return CompiledPyMCModel(**dict.fromkeys(required) | known)


@contextmanager
def unlogged(name: str) -> Iterator[None]:
    """Keep a library's logger to its warnings."""
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        logger.setLevel(level)
