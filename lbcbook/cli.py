"""The `lbcbook` command: its arguments, and the commands that run the book."""

import argparse
import io
import shlex
import signal
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from . import parameters
from .decoders import NAMES
from .runner import build, chapters

FIGURES, RESULTS = Path("figures"), Path("results")


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _build(args: argparse.Namespace, wanted: Sequence[str] = ()) -> tuple[list[build.Job], Path]:
    given = parameters.split(" ".join(args.params))
    jobs = build.plan(chapters.find(args.notebooks or chapters.bundled(), wanted), given)
    out = args.out or (RESULTS if given else FIGURES)
    build.build(jobs, out, args.force, args.scheduler, donor=FIGURES)
    return jobs, out


def _figures(args: argparse.Namespace) -> None:
    if args.store_outputs and args.params:
        raise ValueError("--store-outputs keeps the run with the defaults, so it takes no --params")
    jobs, out = _build(args, args.notebook)
    if args.store_outputs:
        build.store_outputs(jobs, out)


def _html(args: argparse.Namespace) -> None:
    from .runner import site

    folder = args.site or (args.out or (RESULTS if args.params else Path())) / "site"
    site.refuse_foreign(folder)
    jobs, out = _build(args)
    site.write_site(out, [job.name for job in jobs], folder)
    print(f"Wrote the pages; open {folder / 'index.html'}")


def _init(args: argparse.Namespace) -> None:
    written, kept = chapters.copy_out(args.folder)
    for path in kept:
        print(f"Kept your {path}")
    print(f"Copied {len(written)} notebooks to {args.folder}. To run your copies:")
    print(f"  lbcbook figures --notebooks {shlex.quote(str(args.folder))} --out results")


def _testbed(args: argparse.Namespace) -> None:
    from . import testbed

    (testbed.design_command if args.command == "design" else testbed.decode_command)(args)


def _parser() -> argparse.ArgumentParser:
    run = argparse.ArgumentParser(add_help=False)
    add = run.add_argument
    add("--out", type=_path, metavar="DIR", help="default: figures, or results with --params")
    add("-p", "--params", action="append", default=[], help='such as "trials=1e6 snr_db=0,10"')
    add("--notebooks", type=_path, metavar="DIR", help="your own copies, from `lbcbook init`")
    add("--force", action="store_true", help="run even what is up to date")
    add("--scheduler", default="", metavar="ADDRESS", help="a Dask scheduler, as tcp://host:port")

    link = argparse.ArgumentParser(add_help=False)
    add = link.add_argument
    add("design", nargs="?", help="antennas as RXxTX, such as 64x16, or a file from `design --out`")
    add("--paths", type=int, help="the most paths to tell apart (default: 1)")
    add("--compact", action="store_true", help="search for fewer rows than a code has")
    add("--rx", type=_path, metavar="FILE", help="your own 0/1 matrix for the receiver, as text")
    add("--tx", type=_path, metavar="FILE", help="the same for the transmitter")

    parser = argparse.ArgumentParser(prog="lbcbook", description="Beam discovery with block codes.")
    command = parser.add_subparsers(dest="command", required=True).add_parser

    sub = command("figures", parents=[run], help="run the notebooks and write their figures")
    sub.add_argument("notebook", nargs="*", help="a number, a file or part of a name; default: all")
    sub.add_argument("--store-outputs", action="store_true", help="save outputs in the notebooks")
    sub.set_defaults(action=_figures)

    sub = command("html", parents=[run], help="write the executed book as static pages")
    sub.add_argument("--site", type=_path, metavar="DIR", help="default: site, or OUT/site")
    sub.set_defaults(action=_html)

    sub = command("init", help="copy the notebooks out to edit")
    sub.add_argument("folder", type=_path)
    sub.set_defaults(action=_init)

    sub = command("design", parents=[link], help="print a design, and write its beams")
    sub.add_argument("--out", type=_path, metavar="FILE", help="gains and phases: .csv, .npz, .mat")
    sub.set_defaults(action=_testbed)

    sub = command("decode", parents=[link], help="turn recorded measurements into paths")
    add = sub.add_argument
    add("measurements", type=_path, help=".csv (rx_beam, tx_beam, real, imag), .npy, .npz or .mat")
    add("--decoder", choices=NAMES, help="default: joint, or greedy where that is too large")
    add("--adc-bits", type=int, default=3, help="for --decoder table, with y in ADC steps")
    add("--variable", help="which array of the file to take")
    add("--axes", help="its axes, such as rx,tx,link")
    add("--out", type=_path, metavar="FILE", help="write the paths as CSV")
    sub.set_defaults(action=_testbed)
    return parser


def _arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    args, rest = parser.parse_known_args(argv)
    # argparse cannot part two positionals by an option when the first may be left out.
    if args.command == "decode" and args.design is None and len(rest) == 1 and rest[0][:1] != "-":
        args.design, args.measurements = str(args.measurements), _path(rest.pop())
    if rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return args


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    args = _arguments(argv)
    terminate = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: print(f"warning: {message}", file=sys.stderr)
            args.action(args)
    except (ValueError, TypeError, OSError, RuntimeError) as error:
        print(f"lbcbook: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("lbcbook: stopped; the files written so far are whole", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, terminate)
    return 0
