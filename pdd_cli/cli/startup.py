from pdd_cli.jobs.compiling import load_kernels  # noqa: F401
