"""The option that every joint model has."""

from dataclasses import dataclass
from typing import Any, ClassVar

from bayesmort.data.members import Members
from bayesmort.models.model import Model


@dataclass(frozen=True, kw_only=True)
class JointModel(Model):
    """A model of several populations, of which one may be the `reference`."""

    is_joint: ClassVar[bool] = True
    reference: Any = None

    def __post_init__(self) -> None:
        if self.reference is not None:
            object.__setattr__(self, "reference", _label_of(self.reference))
        super().__post_init__()


def _label_of(name: object) -> str:
    """A member's name as one text, which a specification or a saved fit can hold."""
    (label,) = Members.of([name], by=None).labels
    return label
