"""The `pdd` command. Heavy modules are imported inside each subcommand, so `--help` stays quick."""
