"""`stablesketch push`: files and pipes to a service, in such a way that no row can count twice."""

import secrets
from typing import TYPE_CHECKING, Annotated

import typer

from sketch.formats.options import Options

from . import options as o
from .exits import INTERRUPTED, MISUSED, fail, say
from .input.pipes import is_pipe
from .interrupts import Interrupt

if TYPE_CHECKING:
    from sketch.formats.report import Report
    from sketch.formats.updates import Updates

    from .sender import Sender


@o.reading()
def push(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="The sketch, which is created if it is absent.")
    ],
    files: o.Files,
    url: o.Url = None,
    resume: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Resume the push with this ID. An unused ID starts a new push."),
    ] = None,
    as_json: o.Json = False,
    kind: o.Kind = None,
    window: o.Window = None,
    step: o.Step = None,
    clock: o.Clock = None,
    groups: o.MostGroups = None,
    memory_bytes: o.PartsMemory = None,
    *,
    options: Options,
) -> None:
    """Send files or a live pipe to a running service.

    \b
    Examples:
      stablesketch push flights flights.csv --key dest --value distance
      stablesketch push flights flights.csv --key dest --value distance --resume 5f1c0e93ab77
      stablesketch push recent access.log --key client --window 1h --clock event
      tail -f access.log | stablesketch push hits - --key client
    """
    interrupt = Interrupt(graceful=any(map(is_pipe, files)))  # Before the imports, which take a while.

    from ..remote import PARTITION_FLAGS
    from .input.files import check_files
    from .input.reader import InputReader, applied
    from .printing import print_json
    from .sender import ResumeError, Sender

    check_files(files)
    identity = resume or secrets.token_hex(6)
    given = o.given(
        kind=kind, window=window, step=step, clock=clock, groups=groups, memory_bytes=memory_bytes
    )
    with o.connect(url) as client:
        sender = Sender(client, name, given, identity, resumes=bool(resume))
        for role, needed in PARTITION_FLAGS.items():
            if options.columns(role) and role not in sender.partitions and not sender.exists:
                fail(f"to create {name} so that it reads --{role}, give {needed}", MISUSED)
        reader = InputReader(options._replace(partitions=sender.partitions), interrupt)

        def take(updates: "Updates", report: "Report") -> None:
            before = sender.late
            try:
                applied(sender.send, updates, report)
            finally:
                report.count_late(sender.late - before)

        say(f"This push is {identity}.")  # Said first, as a killed process can print nothing.
        try:
            reader.read(files, take)
            sender.finish()
        except ResumeError as error:
            if not reader.interrupted:
                raise
            reader.warnings.append(str(error))
            say(f"warning: {error}")
        except BaseException:
            if sender.began:
                say(f"Stopped with {sender.rows:,} rows in {name}. To go on, add --resume {identity}")
            raise
    if sender.late and sender.parameters.get("clock") != "event":
        say("To keep the newest rows of an old log, push it to a new sketch with --window and --clock event.")
    if as_json:
        print_json(_receipt(sender), reader.warnings)
    else:
        print(_in_words(sender, name), flush=True)
    if reader.interrupted:
        say(f"To send the same input again and count only the rest, add --resume {identity}")
        raise typer.Exit(INTERRUPTED)


def _receipt(sender: "Sender") -> dict[str, int]:
    """The service does not record how many rows of an earlier run were late, so those are counted apart."""
    if "time" not in sender.partitions:
        return {"accepted": sender.rows, "rounded": sender.rounded}
    earlier = sender.rows - sender.accepted - sender.late
    return {"accepted": sender.accepted, "rounded": sender.rounded, "late": sender.late, "earlier": earlier}


def _in_words(sender: "Sender", name: str) -> str:
    # A window may have dropped some since.
    done = "were sent to" if "time" in sender.partitions else "are in"
    details = {
        "earlier": "{:,} of them were sent by an earlier run.",
        "late": "{:,} came too late to be kept.",
        "rounded": "{:,} values were rounded to six decimals.",
    }
    receipt = _receipt(sender)
    said = (sentence.format(receipt[it]) for it, sentence in details.items() if receipt.get(it))
    return " ".join([f"{sender.rows:,} rows of this push {done} {name}.", *said])
