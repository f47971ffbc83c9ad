"""The entry point: the process's set-up, the subcommands, and the one place where errors become exit codes."""

import ctypes
import gc
import os
import sys
from contextlib import suppress

import click

from pdd_cli import __version__
from pdd_cli.cli import compare, compile, compute, dedup, index, info, novelty, query, report
from pdd_cli.errors import ArgumentError, PddError, cause, is_out_of_memory
from pdd_cli.runtime.stopping import stop_on_signals

FAILED, WRONG_USAGE = 1, 2


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="pdd")
def cli() -> None:
    """Find duplicate and near-duplicate crystal structures, in CIFs and database dumps.

    \b
    Copies:          pdd dedup cifs/ -o pairs.csv
    One crystal, measured again or computed:
                     pdd dedup cifs/ --match material -o pairs.csv
    Is it new?       pdd novelty new/ --against known/
    A large or growing collection:
                     pdd compute cifs/ -o store
                     pdd index store
                     pdd dedup store -o pairs.csv

    Exit status: 0 done, 1 failed, 2 wrong usage, 3 duplicates found under --fail-on-duplicates.
    """


for _module in (compute, index, dedup, query, novelty, compare, info, report, compile):
    cli.add_command(_module.command)


def _reuse_freed_memory() -> None:
    """glibc hands each batch's arrays back to the system, and the next batch pays to have them paged in again."""
    trim_threshold, mmap_threshold = -1, -3
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(trim_threshold, 64 << 20)
        mallopt(mmap_threshold, 16 << 20)


def _set_up() -> None:
    _reuse_freed_memory()
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"  # the work is already spread over the cores
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # the others reserve gigabytes under `ulimit -v`
    stop_on_signals()
    gc.set_threshold(200_000, 50, 1000)  # millions of small objects, and hardly a cycle among them
    sys.setswitchinterval(0.0005)  # threads that feed workers must not wait long for the GIL


def _run() -> tuple[int, str]:
    try:
        return cli.main(prog_name="pdd", standalone_mode=False) or 0, ""
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return WRONG_USAGE, ""
    except click.ClickException as error:
        return error.exit_code, " ".join(error.format_message().split())
    except PddError as error:
        return WRONG_USAGE if isinstance(error, ArgumentError) else FAILED, str(error)
    except Exception as error:
        if is_out_of_memory(error):
            return FAILED, "out of memory; try fewer --jobs, or a higher limit"
        if os.environ.get("PDD_TRACEBACK"):
            raise
        if isinstance(error, OSError | ImportError):
            return FAILED, f"{getattr(error, 'filename', None) or type(error).__name__}: {cause(error)}"
        return FAILED, f"a fault in pdd ({type(error).__name__}: {cause(error)}); PDD_TRACEBACK=1 shows where"


def main() -> None:
    _set_up()
    status, message = _run()
    with suppress(OSError, AttributeError):
        if message:
            from pdd_cli.report.text import inert

            print(f"pdd: error: {inert(message)}", file=sys.stderr)
        sys.stderr.flush()
        sys.stdout.flush()
    if "numba" in sys.modules:
        os._exit(status)  # everything is closed, and unloading the compiler would take a fifth of a second
    sys.exit(status)
