"""What a user may say about a table. `read_table` documents each option."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real

from bayesmort.arguments import check_choice
from bayesmort.data.labels import parse_sex
from bayesmort.errors import DataError

MEASURES = ("deaths", "exposure", "population", "rates", "probabilities")
BASES = ("exposure", "population")
KEYS = ("year", "age", "sex")
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}


def option(name: str, value: str = "") -> str:
    """An option for a message, as Python and the commands spell it."""
    flag = f"--{name.replace('_', '-')}"
    return f"{name}='{value}' or {flag} {value}" if value else f"{name}= or {flag}"


@dataclass(frozen=True, kw_only=True)
class Options:
    sex: str | None = None
    holds: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, object] = field(default_factory=dict)
    sex_codes: Mapping[object, str] = field(default_factory=dict)
    population: str | None = None
    per: float | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    missing: Sequence[str] = ()
    zero: Sequence[str] = ()

    def __post_init__(self) -> None:
        try:
            for name, value in self._tidied().items():
                object.__setattr__(self, name, value)
            self._check()
        except (ValueError, LookupError) as cause:
            raise DataError(f"Cannot read the table: {str(cause).rstrip('.')}.") from None

    def _tidied(self) -> dict[str, object]:
        for name in ("columns", "where", "sex_codes"):
            if not isinstance(getattr(self, name) or {}, Mapping):
                raise ValueError(f"{name} must be a dict, not {getattr(self, name)!r}")
        marks = {"missing": self.missing, "zero": self.zero}
        return {
            "sex": None if self.sex is None else parse_sex(self.sex),
            "columns": self.columns or {},
            "where": self.where or {},
            "sex_codes": {
                str(code).lower(): parse_sex(sex) for code, sex in (self.sex_codes or {}).items()
            },
            "separator": (SEPARATORS | {"\\t": "\t"}).get(self.separator or "", self.separator),
            "decimal": {"point": ".", "comma": ","}.get(self.decimal or "", self.decimal),
            **{name: (v,) if isinstance(v, str) else tuple(v or ()) for name, v in marks.items()},
        }

    def _check(self) -> None:
        choices = {"holds": MEASURES, "population": ("january", "mid-year"), "decimal": (".", ",")}
        for name, known in choices.items():
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), known)
        for role in self.columns:
            check_choice("kind of column", role, (*KEYS, *MEASURES))
        per: object = self.per
        if per is not None and not (isinstance(per, Real) and 0 < float(per) < float("inf")):
            raise ValueError(f"per must be a positive number, like 1000, not {per!r}")
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n'):
            raise ValueError(f"separator must be one character, or one of {', '.join(SEPARATORS)}")
        if self.encoding is not None:
            "a".encode(self.encoding)  # raises LookupError unless it is an encoding of text
