"""What a notebook shows of the results: the report's first page and its warnings, or a few plain lines."""

from __future__ import annotations

import html

from freetlike.errors import listing
from freetlike.report.content import cases, digits, overview
from freetlike.report.content.answers import ALARMS
from freetlike.report.content.blocks import Block, Heading, Paragraph, Table
from freetlike.report.content.text import counted, printable, shorten
from freetlike.results.records import Results

_MOST_LINES = 8
_MOST_ROWS = 40
_ALERT = "border-left: 3px solid #d9534f; padding-left: 0.6em"  # the text keeps the theme's colour


def as_text(results: Results) -> str:
    lines = []
    for case, record in results.cases.items():
        where = f"{shorten(case, 30)}: " * (len(results.cases) > 1)
        for name, state in record.limit_states.items():
            numbers = f"Pf {digits.pf_text(state)}, beta {digits.beta_text(state)}"
            lines.append(f"{where}{shorten(name, 30)}: {numbers}{' (not reliable)' * (not state.reliable)}")
        for name, found in record.fractiles.items():
            value = digits.within(found.value, found.interval)
            lines.append(f"{where}{shorten(name, 30)}: {value}{' (not reliable)' * (not found.reliable)}")
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"and {len(lines) - _MOST_LINES} more"]
    if responses := cases.responses(results):
        lines.append(f"Responses: {listing(shorten(name, 30) for name in responses)}")
    lines.append(f"Sample: {overview.sampling(results)}")
    if codes := [code for code, _ in cases.warnings(results)]:
        lines.append(f"{counted(len(codes), 'warning')}: {listing(dict.fromkeys(codes))}")
    return printable("\n  ".join([f"<Results: {shorten(results.title, 80)}", *lines]) + ">")


def as_html(results: Results) -> str:
    from freetlike.report.content.sections import closing, summary  # these load matplotlib

    warnings = closing.all_warnings(results, [])
    blocks: list[Block] = [
        Heading(shorten(results.title, 400), 0),
        *summary.section(results, warnings),
        Paragraph(overview.sampling(results), "note", "Sample:"),
        *closing.warning_list(warnings),
    ]
    # The classes keep a notebook from reading the text between two dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(map(_block, blocks))}</div>'


def escaped(text: str) -> str:
    """JupyterLab looks for mathematics whatever the classes say, but not across elements."""
    return html.escape(printable(text)).replace("$", "<span>$</span>")


def _block(block: Block) -> str:
    match block:
        case Heading():
            return f"<h{block.level + 3}>{escaped(block.text)}</h{block.level + 3}>"
        case Paragraph():
            lead = f"<b>{escaped(block.lead)}</b> " * bool(block.lead)
            style = {"alert": _ALERT, "note": "font-size: smaller"}.get(block.tone, "")
            return f'<p style="{style}">{lead}{escaped(block.text)}</p>'
        case Table() if block.rows:
            return _table(block.cut(_MOST_ROWS))
    return ""


def _table(table: Table) -> str:
    sides = ["right" if is_numeric else "left" for is_numeric in table.numeric()]
    head, *body = (
        "<tr>"
        + "".join(
            f'<{tag} style="text-align: {side}">{_cell(x)}</{tag}>'
            for x, side in zip(row, sides, strict=True)
        )
        + "</tr>"
        for tag, row in [("th", table.header), *(("td", row) for row in table.rows)]
    )
    caption = f"<caption>{escaped(table.caption)}</caption>" * bool(table.caption)
    note = _block(Paragraph(table.note, "note")) * bool(table.note)
    return f"<table>{caption}<thead>{head}</thead><tbody>{''.join(body)}</tbody></table>{note}"


def _cell(cell: str) -> str:
    if isinstance(cell, digits.Number):
        return escaped(digits.typeset(cell))
    return f"<b>{escaped(cell)}</b>" if cell in ALARMS else escaped(cell)
