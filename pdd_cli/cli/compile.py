"""`pdd compile`."""

import click

from pdd_cli.cli import options as shared
from pdd_cli.cli.console import Console
from pdd_cli.jobs.compiling import compile_all
from pdd_cli.report.text import counted, inert
from pdd_cli.runtime.cores import usable_cores


@click.command("compile", short_help="Compile all kernels now, so that no later run waits.")
@click.option("--portable", is_flag=True, help="Make kernels that run on any common machine of this architecture.")
@click.option("-j", "--jobs", type=click.IntRange(1), metavar="N", help="Cores to use.  [default: all, up to 4]")
@shared.quiet
def command(portable: bool, jobs: int | None, quiet: bool) -> None:
    """Compile the kernels of every format, match and command, and keep them for later runs.

    Without this, each run compiles those that it is the first to need. They are kept in NUMBA_CACHE_DIR, or else
    in the first writable of the install, ~/.cache/pdd and TMPDIR.

    Portable kernels suit an image or a shared home. They are used, also from a read-only folder, wherever the
    machine's own are missing.

    \b
    Example:
      pdd compile --portable
    """
    console = Console(quiet)
    done = compile_all(jobs or usable_cores(), console.progress, portable)
    kernels = counted(done.kernels, "portable kernel" if portable else "kernel")
    verb = "are" if done.new else "were already"
    console.say([f"All {kernels} {verb} compiled, in {inert(str(done.folder))}"])
