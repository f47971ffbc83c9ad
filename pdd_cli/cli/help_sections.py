"""`--help` with the options under headings, the common ones first."""

import click

# Within a section, options stand in this order. Any that is not named here comes under the last heading.
_SECTIONS = {
    "Common options": "output match against reference nearest paired types threshold jobs",
    "What to keep": "groups components keep drop null write_kept keep_lowest keep_highest despite trust_reference",
    "One pair": "as_json write_overlay",
    "Stores": "prune fields shard",
    "What counts as a pair": "within distinct since exact invariant metric",
    "Overlays": "max_shift max_strain max_volume_change mirrors ignore_elements composition_tolerance overlay",
    "Inputs": "files_from include format structure_key cif_column id_column",
    "Reading crystals": "disorder hydrogens merge_distance k",
    "Summary and exit status": "summary skipped strict fail_on_duplicates quiet",
    "Running": "memory scheduler config",
}


class SectionedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        records = {option.name: record for option in options if (record := option.get_help_record(ctx))}
        sections = {
            heading: [records.pop(name) for name in names.split() if name in records]
            for heading, names in _SECTIONS.items()
        }
        sections["Running"] += records.values()
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows, col_max=26)
