"""`freetlike schema`."""

from __future__ import annotations

import click


@click.command()
def schema() -> None:
    """Print the JSON Schema of a study file, for editors.

    \b
    Save it beside the study, and name it on the study's first line:
      freetlike schema > study.schema.json
      #:schema ./study.schema.json
    """
    import json

    from freetlike.study.json_schema import study_schema

    click.echo(json.dumps(study_schema(), indent=1))
