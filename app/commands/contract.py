"""`fieldrig contract`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from .options import Json

if TYPE_CHECKING:
    from ...twin.support.contract import Clause


class Door(StrEnum):
    TASK = "task"
    POLICY = "policy"
    FORCE = "force"
    PROTOCOL = "protocol"


def contract(
    kind: Annotated[Door, typer.Argument(help="What is to be checked.")],
    name: Annotated[
        str,
        typer.Argument(
            help="A task's id or MODULE:ENV_ID, a policy's name or MODULE:NAME, a force model's "
            "table, or a protocol's name."
        ),
    ],
    robot: Annotated[
        str | None,
        typer.Option(help="A robot that has the force model or protocol, or that does the task."),
    ] = None,
    task: Annotated[str | None, typer.Option(help="The task that a policy is for.")] = None,
    as_json: Json = False,
) -> None:
    """Check your own task, policy, force model or protocol against its contract."""
    from ...twin import ContractError
    from ..reports.terminal import print_json, print_table, progress

    try:
        with progress(f"Checking {name}"):
            clauses = _check(kind, name, robot, task)
    except ContractError as error:
        clauses = error.clauses
    holds = not any(clause.problem for clause in clauses)
    if as_json:
        print_json({"holds": holds, "clauses": [clause._asdict() for clause in clauses]})
    else:
        rows = [
            (each.name, "BROKEN" if each.problem else "ok", each.problem or "") for each in clauses
        ]
        print_table(("Clause", "Result", "What is wrong"), rows)
    raise typer.Exit(0 if holds else 1)


def _check(kind: Door, name: str, robot: str | None, task: str | None) -> tuple[Clause, ...]:
    from ... import bridge, envs, policies, twin
    from ...bridge.catalogue import links_of
    from ...envs.catalogue import find_task

    arguments = {} if robot is None else {"robot": robot}
    if (task is None) == (kind is Door.POLICY):
        raise twin.InputError("Give --task when checking a policy, and only then")
    if kind is Door.TASK:
        return envs.check_task(find_task(name), **arguments)
    if task is not None:
        return policies.check_policy(name, find_task(task), **arguments)
    if robot is None:
        raise twin.InputError(f"Give --robot, with a robot whose robot.toml has the {kind} {name}")
    if kind is Door.FORCE:
        return twin.check_force(name, robot)
    loaded = twin.load_robot(robot)
    is_wired = loaded.config.wire is not None or loaded.is_vehicle
    if not is_wired or all(link.robot.wire.protocol != name for link in links_of(loaded)):
        raise twin.InputError(f'The [wire] table of {loaded.name} lacks protocol = "{name}"')
    return bridge.check_protocol(loaded)
