"""The building blocks of every TOML file's schema."""

import unicodedata
from collections import Counter
from collections.abc import Collection
from typing import Annotated, Any, Literal, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, model_validator

Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-1e30, le=1e30)]
Positive = Annotated[Number, Field(gt=0)]
Amount = Annotated[Number, Field(ge=0)]
Point = tuple[Number, Number, Number]
PerAxis = tuple[Amount, Amount, Amount]
Timestep = Annotated[Number, Field(ge=1e-6, le=0.1)]  # s
Name = Annotated[str, Field(min_length=1)]


class Table(BaseModel):
    """A TOML table that refuses keys it does not know, and takes keywords in any letter case."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _keywords_as_listed(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        spelt = {
            key: as_listed(value, _keywords_of(cls.model_fields[key].annotation))
            for key, value in table.items()
            if isinstance(value, str) and key in cls.model_fields
        }
        return table | spelt


class Figures(Table):
    """A table of figures. Those named in `estimate` are guesses; the rest come from `source`."""

    source: str = ""
    estimate: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _estimates_name_figures(self) -> Self:
        unknown = [name for name in self.estimate if name not in type(self).model_fields]
        if unknown:
            raise ValueError(f"estimate names {unknown[0]!r}, which is no key of this table")
        return self


def as_listed(word: str, keywords: Collection[str]) -> str:
    """Return the keyword that a word is in another letter case, or else the word itself."""
    if word in keywords:
        return word
    wanted = unicodedata.normalize("NFKC", word).casefold()
    return next((keyword for keyword in keywords if keyword.casefold() == wanted), word)


def _keywords_of(annotation: Any) -> list[str]:
    """Return the words that a `Literal` allows, also where it is one of several types."""
    if get_origin(annotation) is Literal:
        return [word for word in get_args(annotation) if isinstance(word, str)]
    return [word for member in get_args(annotation) for word in _keywords_of(member)]


def repeated(names: list[str]) -> list[str]:
    """Return the names that occur more than once."""
    return [name for name, count in Counter(names).items() if count > 1]
