"""The schema of `robot.toml`'s [wire] table: how joints appear on each protocol."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, Field, SerializeAsAny, model_validator

from ...support.schema import as_listed
from .can import CanWire
from .modbus import ModbusWire
from .reach import ReachWire
from .table import WireTable

LinkName = Annotated[str, Field(pattern=r"^[A-Za-z_][\w-]*$")]
_CHECKED_ON_LOADING: dict[str, type[WireTable]] = {
    "reach": ReachWire,
    "can": CanWire,
    "modbus": ModbusWire,
}


class UncheckedWire(WireTable):
    """The table of any other protocol, which checks it when a link is opened.

    So a robot can be simulated where its protocol is not installed.
    """

    model_config = ConfigDict(extra="allow")

    joints: dict[str, Any] = Field(default_factory=dict)  # a vehicle's link has none


class SeveralLinks(WireTable):
    """A machine whose joints are on several links, each with a [wire] table under its own name."""

    protocol: str = "several links"
    joints: dict[str, Any] = Field(default_factory=dict, max_length=0)
    links: dict[LinkName, Wire] = Field(min_length=1)

    @property
    def joint_names(self) -> list[str]:
        return [name for link in self.links.values() for name in link.joint_names]

    @model_validator(mode="after")
    def _has_nothing_of_its_own(self) -> Self:
        if "protocol" in self.model_fields_set:
            raise ValueError("with links, give each link its protocol, and none to [wire] itself")
        if any(isinstance(link, SeveralLinks) for link in self.links.values()):
            raise ValueError("a link cannot have links of its own")
        return self


def _by_protocol(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    if "links" in table:
        return SeveralLinks.model_validate(table)
    protocol = as_listed(str(table.get("protocol")), _CHECKED_ON_LOADING)
    return _CHECKED_ON_LOADING.get(protocol, UncheckedWire).model_validate(table)


Wire = Annotated[SerializeAsAny[WireTable], BeforeValidator(_by_protocol)]
