"""The public functions. Import them from `pdd_cli` itself."""
