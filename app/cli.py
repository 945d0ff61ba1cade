"""The `fieldrig` command."""

import signal
import sys
from typing import Annotated

import typer

from .commands import (
    cable,
    check,
    contract,
    demo,
    doctor,
    emulate,
    evaluate,
    exporting,
    identify,
    importing,
    listing,
    logs,
    mirror,
    mount,
    plan,
    probe,
    run,
    scan,
    spray,
    train,
    validate,
    view,
)
from .commands.warning_lines import warnings_as_lines

app = typer.Typer(
    help="Digital twins of field robots, and a bridge to the machines.",
    epilog="Exit status: 0 done; 1 the answer is no; 2 bad input; 3 a hardware fault.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("demo")(demo.demo)
app.command("list")(listing.list_all)
app.command("run")(run.run)
app.command("train")(train.train)
app.command("evaluate")(evaluate.evaluate)
app.command("view")(view.view)
app.command("check")(check.check)
app.command("plan")(plan.plan)
app.command("emulate")(emulate.emulate)
app.command("scan")(scan.scan)
app.command("doctor")(doctor.doctor)
app.command("mirror")(mirror.mirror)
app.command("replay")(logs.replay)
app.command("compare")(logs.compare)
app.command("excite")(identify.excite)
app.command("identify")(identify.identify)
app.command("convert")(logs.convert)
app.command("import")(importing.import_robot)
app.command("export")(exporting.export)
app.command("mount")(mount.mount)
app.add_typer(cable.app, name="cable")
app.command("spray")(spray.spray)
app.command("probe")(probe.probe)
app.command("validate")(validate.validate)
app.command("contract")(contract.contract)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"fieldrig {version('fieldrig')}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
    modules: Annotated[
        list[str] | None,
        typer.Option(
            "--import",
            metavar="MODULE",
            help="First import your own module, which may be in this folder. May be repeated.",
        ),
    ] = None,
) -> None:
    # Ending by a signal then unwinds as Ctrl-C does, which stops a connected machine.
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    context.obj = tuple(modules or ())  # for the commands that have workers import them too
    for module in context.obj:
        from ..twin.support.plugins import import_module

        import_module(module)


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and turn Fieldrig's errors into one message and an exit status."""
    try:
        with warnings_as_lines():
            app(arguments, prog_name="fieldrig")
    except Exception as error:
        from ..twin.support.errors import FieldrigError

        if not isinstance(error, FieldrigError):
            raise
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
