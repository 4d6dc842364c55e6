"""The `flexcast` command. Each sub-command's module is loaded only when it is asked for."""

import gc
import os
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from flexcast.cli.console import console
from flexcast.infra.logs import log_to_standard_error
from flexcast.models.errors import FlexcastError

COMMANDS = {
    "demo": "Run a simulated fleet through the whole loop.",
    "rehearse": "Trade a simulated fleet on a practice exchange.",
    "init": "Make a project.",
    "send": "Publish a file to a topic.",
    "fetch": "Download prices or weather, and publish them.",
    "stream": "Window readings, learn the models and issue forecasts.",
    "bid": "Make a day's orders for the auction.",
    "approve": "Let orders go that wait for a person.",
    "withdraw": "Take a day's orders out of a market.",
    "results": "Bring an auction's trades and prices from the exchange.",
    "signal": "Publish the prices that make the fleet use what was bought.",
    "intraday": "Make orders for what is still open of a day.",
    "settle": "Work out a day's cost, savings, imbalance and bills.",
    "confirm": "Accept trades, prices or readings that are held in doubt.",
    "refit": "Run the heavier model fits.",
    "serve": "Run the stream, the schedules, the page and the metrics.",
    "token": "Make, list or revoke the tokens that open the feed.",
    "status": "Say whether anything needs a person.",
    "alerts": "List what needs a person, acknowledge it, or test the addresses.",
    "report": "Write the operator's page as one HTML file.",
    "export": "Write stored results to standard output.",
    "predict": "Say what the assets would use under given prices.",
    "diagnose": "Say whether an asset's model can be trusted.",
    "pause": "Give the fleet or one asset flat prices, and bid no flexibility.",
    "resume": "Undo a pause.",
    "erase": "Delete an asset and all that is stored about it.",
    "resend": "Send dead letters again, or dismiss them.",
    "practice": "Run a practice exchange on this machine.",
    "backtest": "Score a strategy on a simulated fleet and past prices.",
    "negotiate": "Find the price that clears a local market.",
    "schema": "Print a topic's JSON Schema.",
}


class _LazyCommands(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        """Only a name and a summary, which is all that the list of commands needs."""
        return TyperCommand(cmd_name, help=COMMANDS[cmd_name]) if cmd_name in COMMANDS else None

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        _, _, rest = super().resolve_command(ctx, args)
        module = import_module(f"flexcast.cli.commands.{args[0]}")
        single = typer.Typer(add_completion=False, rich_markup_mode=None)
        settings = getattr(module, "CONTEXT_SETTINGS", None)
        single.command(args[0], context_settings=settings)(module.command)
        return args[0], typer.main.get_command(single), rest


app = typer.Typer(
    cls=_LazyCommands,
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"flexcast {version('flexcast')}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    directory: Annotated[
        Path, typer.Option("-C", metavar="DIR", help="The project's directory.")
    ] = Path(),
    _: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Learn how electricity users answer a price, bid it day-ahead, and steer them by price."""
    context.obj = directory


def main() -> None:
    # The matrices are small, so BLAS threads only contend, and would make sums differ by machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A batch makes many small objects and no cycles; at the default, collecting takes a third.
    gc.set_threshold(200_000)
    log_to_standard_error()
    try:
        app(prog_name="flexcast")
    except FlexcastError as error:
        console.print(f"flexcast: {error}")
        sys.exit(1)
    except OSError as error:
        console.print(f"flexcast: {error.filename or 'error'}: {error.strerror or error}")
        sys.exit(1)
