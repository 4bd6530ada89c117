"""A program written against a release keeps working."""

import json

import pytest
from interface import REQUIRED, breaks, public_interface
from recording import SAVED

import bayesmort as bm
from bayesmort.results.fits.fit import contents_of

RELEASES = sorted(SAVED.glob("*/interface.json"))
every_release = pytest.mark.parametrize("path", RELEASES, ids=lambda path: path.parent.name)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # the saved fits are very short
EITHER, KEYWORD = "POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY"
# It gave wrong results, by ruling out the switches that a long series has. See the changelog.
CORRECTED_DEFAULTS = ("the default of max_switches was 2 and is None",)


@every_release
def test_every_released_name_signature_and_flag_still_works(path):
    released = json.loads(path.read_text("utf-8"))["interface"]
    assert {"fit of hybrid-lc.regimes", "bayesmort forecast", "parts.Model"} <= set(released)
    faults = breaks(released, public_interface())
    assert [fault for fault in faults if not fault.endswith(CORRECTED_DEFAULTS)] == []


@every_release
def test_a_released_fit_keeps_the_default_priors_that_it_was_made_with(path):
    """If a default has changed, add the earlier one to `models/migration.py`."""
    for name, priors in json.loads(path.read_text("utf-8"))["default priors"].items():
        table = contents_of(bm.load(path.with_name(f"{name}.nc"))).bound.description.prior_table
        assert table["prior"].to_dict() == priors, name


@pytest.mark.parametrize(
    ("today", "fault"),
    [
        ({"x": [EITHER, REQUIRED], "y": [EITHER, "1"], "z": [KEYWORD, "0"]}, None),
        ({"x": [EITHER, "0"], "y": [EITHER, "1"]}, None),
        ({"x": [EITHER, REQUIRED]}, "y is gone"),
        ({"x": [EITHER, REQUIRED], "y": [EITHER, "2"]}, "the default of y was 1"),
        ({"x": [EITHER, REQUIRED], "y": [KEYWORD, "1"]}, "is KEYWORD_ONLY"),
        ({"x": [EITHER, REQUIRED], "z": [EITHER, "0"], "y": [EITHER, "1"]}, "the positions"),
        ({"x": [EITHER, REQUIRED], "y": [EITHER, "1"], "z": [KEYWORD, REQUIRED]}, "z is new"),
        (None, "between an attribute and a callable"),
    ],
)
def test_breaks_are_told_from_additions(today, fault):
    faults = breaks({"f": {"x": [EITHER, REQUIRED], "y": [EITHER, "1"]}}, {"f": today})
    assert fault in " ".join(faults) if fault else faults == []
