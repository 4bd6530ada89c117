"""The name and the unit of what arithmetic gives."""

import re

from bayesmort.results.quantity.operations import DIFFERENCE, PRODUCT, QUOTIENT, SUM, Operation
from bayesmort.results.quantity.sample import FuzzySample
from bayesmort.results.quantity.units import Scale

_LONGEST_NAME = 80
_UNNAMED = "combined quantity"  # in place of a longer name
_OF_LIKE_OPERANDS = {SUM: "sum of {}", DIFFERENCE: "difference in {}", QUOTIENT: "{} ratio"}


def name_of_result(operation: Operation, name: str, other_name: str) -> str:
    """Like `difference in life expectancy` for like operands, or else like `1 - death rate`."""
    if _UNNAMED in (name, other_name):
        return _UNNAMED
    if operation == SUM:  # a further term leaves the name of a sum as it is
        name, other_name = _terms_if_alike(name, other_name)
    if name == other_name and operation in _OF_LIKE_OPERANDS:
        text = _OF_LIKE_OPERANDS[operation].format(bracketed(name))
    else:
        text = f"{bracketed(name)} {operation.symbol} {bracketed(other_name)}"
    return text if len(text) <= _LONGEST_NAME else _UNNAMED


def bracketed(name: str) -> str:
    """The name, in brackets if it is itself a formula."""
    return f"({name})" if re.search(r" [-+*/] ", name) else name


def scale_of_pair(operation: Operation, scale: Scale, other_scale: Scale) -> Scale:
    """That of two quantities' result. Only a sum or a difference of like units has one."""
    keeps_unit = operation in (SUM, DIFFERENCE) and scale.unit == other_scale.unit
    log_axis = operation in (SUM, PRODUCT) and scale.log_axis and other_scale.log_axis
    return Scale(scale.unit if keeps_unit else "", log_axis)


def scale_with_constant(operation: Operation, scale: Scale, constant: FuzzySample) -> Scale:
    """That of a quantity and a constant. A term is in its unit, but a factor may change that."""
    is_positive = not (constant.centres.isel(draw=0) <= 0).any()
    log_axis = scale.log_axis and is_positive and operation != DIFFERENCE
    return Scale(scale.unit if operation in (SUM, DIFFERENCE) else "", log_axis)


def _terms_if_alike(name: str, other_name: str) -> tuple[str, str]:
    term, other_term = (text.removeprefix("sum of ") for text in (name, other_name))
    return (term, other_term) if term == other_term else (name, other_name)
