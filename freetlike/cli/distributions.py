"""`freetlike distributions`."""

from __future__ import annotations

import click


@click.command()
def distributions() -> None:
    """List the distributions, and the keys that give each."""
    from freetlike.study.distributions import DISTRIBUTIONS, NOTES

    for name, keys in DISTRIBUTIONS.items():
        click.echo(f"{name:<12} {keys}")
    click.echo("\n" + "\n".join(NOTES))
