"""Describing a posterior in plain text, for a terminal. The report reuses some of the wording."""

import re
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from rich.cells import cell_len, set_cell_size

from paralleldg.analysis.summaries.edge_list import (
    ABSENT,
    PRESENT,
    UNDECIDED,
    Edge,
    absence_counts,
    edge_rows,
    evidence_counts,
    expected_false_edges,
)
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.errors import counted, some
from paralleldg.models.registry import MODELS
from paralleldg.report.labels import key_lines, short_labels
from paralleldg.report.network import SIGN_NAMES
from paralleldg.report.pages import format_estimate
from paralleldg.spelling import spelt

_SIZE = re.compile(r"[\d,]+ rows, [\d,]+ variables")  # the note in which a run stores its size
_WIDTH = 100  # of a line, in columns
EDGE_HEADER = "Variable", "Variable", "Probability", "Weight", "Lower", "Upper", "Evidence", "Note"
_MOST_EDGES, _MOST_LONG_EDGES = 10, 5  # the second is for labels that need a key
_MOST_LINES = 4  # of one message
_WIDEST_LABEL, _WIDEST_KEY = 32, 180  # in a message, and in the key under a table


def finding(estimates: Estimates) -> str:
    """Count the present, undecided and absent edges, and those expected to be false."""
    counts = evidence_counts(estimates)
    present = "1 edge is" if counts[PRESENT] == 1 else f"{counts[PRESENT]:,} edges are"
    sentence = (
        f"Among {len(estimates.labels):,} variables, {present} present, "
        f"{counts[UNDECIDED]:,} undecided and {counts[ABSENT]:,} absent."
    )
    if not counts[PRESENT]:
        return sentence
    false = expected_false_edges(estimates)
    number = "under 0.1" if false < 0.1 else f"{false:,.1f}"
    return f"{sentence} The expected number of false edges among those present is {number}."


def interpretation(estimates: Estimates) -> list[str]:
    """Say what the data rule out and which clusters they show, unless the run is too short."""
    if estimates.is_too_short:
        return []
    return list(filter(None, [_absence(estimates), _clusters(estimates)]))


def _absence(estimates: Estimates) -> str:
    """Say what the data rule out, and what only the prior does."""
    found = absence_counts(estimates)
    if not found.pairs:
        return ""
    about = "" if found.is_exact else "about "
    weight = "weight (partial correlation)" if estimates.has_precision else "weight"
    count = about + ("all" if found.ruled_out == found.pairs else f"{found.ruled_out:,}")
    sentence = (
        f"The data rule out a {weight} of {estimates.negligible:g} or more for {count} of the "
        f"{counted(found.pairs, 'pair')} not present."
    )
    if not found.ruled_out:
        sentence = f"For no pair do the data rule out a {weight} of {estimates.negligible:g}."
    if found.by_prior:
        pairs = about + counted(found.by_prior, "absent pair")
        return f"{sentence} For {pairs}, it takes the prior to rule that out."
    if found.ruled_out > evidence_counts(estimates)[ABSENT]:
        return f"{sentence} They still allow tiny edges, so not all of those count as absent."
    return sentence


def _clusters(estimates: Estimates) -> str:
    """Say how many clusters there are and which variables are in doubt, or that there are none."""
    found = estimates.clusters
    if not (count := int(found.cluster.max())):
        return "The network shows no clear clusters."
    sentence = (
        f"The variables form {counted(count, 'cluster')} (that number has a probability of "
        f"{found.counts.get(count, 0):.2f})."
    )
    doubtful = [estimates.labels[k] for k in found.probability.argsort() if found.is_doubtful[k]]
    return f"{sentence} In doubt: {some(doubtful, 4)}." if doubtful else sentence


def subject(estimates: Estimates) -> str:
    """Return the sentence that says what was analysed: the file, its rows and the model."""
    sizes = (note for note in estimates.metadata.input if _SIZE.fullmatch(note))
    size = next(sizes, f"{len(estimates.labels):,} variables").replace(", ", " and ")
    source = estimates.metadata.input_file or "a table"
    model = MODELS[estimates.settings["model"]].description
    return f"This analyses {source}, with {size}, under {model}."


def overview(estimates: Estimates) -> list[str]:
    """Return three lines that describe the sampler, the run and the number of edges."""
    summary = estimates.summary()
    settings = estimates.settings
    burn_in = f"burn-in {settings['burn_in']:.0%}"
    if estimates.is_cut_short:
        burn_in = "stopped before the first sample"
    elif estimates.chain_settings.sampler.burn_in and (search := estimates.metadata.search):
        own = "after its own burn-in"
        if search.get("rungs", 1) > 1:
            own = f"{search['rungs']} temperatures, {own}"
        burn_in = f"{own}; {burn_in}" if settings["burn_in"] else own
    names = [name for name in ("scale", "slab") if settings.get(f"learned_{name}")]
    if settings.get("learned_pseudo_obs"):
        names.append(f"total count of {settings['pseudo_obs']:g}")
    learned = f", with a learned {' and '.join(names)}" if names else ""
    kind = "exact for" if summary["exact"] else "an approximation, not exact, to"
    return [
        f"Sampler: {settings['sampler']}, {kind} {summary['target']}{learned}.",
        f"Run: {counted(settings['chains'], 'chain')} of {min(summary['steps_taken']):,} steps in "
        f"{summary['sampling_seconds']:.1f} s, seed {settings['seed']}, {burn_in}.",
        f"Edges: {summary['mean_edges']:.1f} on average; {len(estimates.edges_above(0.5))} have "
        "a probability above 0.5.",
    ]


def edge_cells(estimates: Estimates, edge: Edge) -> list[Any]:
    """Return one edge's cells in the table of edges: its ends, numbers, evidence and notes."""
    weight = edge.partial_correlation
    notes = (
        None if edge.settled else "NOT SETTLED",
        edge.decomposability,
        "required" if (edge.source, edge.target) in estimates.required else None,
        SIGN_NAMES[edge.sign] if edge.sign and weight is None else None,
        "sign unknown" if weight is None and estimates.has_precision else None,
        edge.sign_levels and f"upper level: {_upper_levels(estimates, edge)}",
    )
    numbers = edge.probability, edge.estimate, edge.lower, edge.upper
    return [edge.source, edge.target, *numbers, edge.evidence, "; ".join(filter(None, notes))]


def _upper_levels(estimates: Estimates, edge: Edge) -> str:
    """Return the levels that an edge's sign refers to, without the labels that its row shows."""
    levels = (estimates.upper_levels.get(label) for label in (edge.source, edge.target))
    return ", ".join(dict.fromkeys(str(level) for level in levels if level is not None))


def _printable(text: str) -> str:
    """Escape the characters that standard output cannot encode."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def aligned(
    header: Sequence[str], rows: Sequence[Sequence[Any]], labels: Sequence[str]
) -> list[str]:
    """Return the lines of a table of pairs, with text aligned left and numbers right.

    The first two columns hold some of the `labels`, cut to fit. A key under the table gives
    each up to two lines. The last column is a note, which gets lines of its own if it does not fit.
    """
    cells = [[_printable(format_estimate(cell)) for cell in row] for row in (header, *rows)]
    others = sum(max(map(cell_len, column)) + 2 for column in list(zip(*cells, strict=True))[2:-1])
    widest = (_WIDTH - others - len("Note")) // 2 - 2
    short = short_labels(list(map(_printable, labels)), widest, "...")
    key = short.key(label for row in cells[1:] for label in row[:2])
    for row in cells[1:]:
        row[:2] = (short.texts[label] for label in row[:2])
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(text: str, width: int, first: Any) -> str:
        room = " " * (width - cell_len(text))
        return text + room if isinstance(first, str) else room + text

    lines = []
    for *row, note in cells:
        line = "  ".join(map(padded, row, widths, rows[0]))
        if cell_len(f"{line}  {note}") <= _WIDTH:
            lines.append(f"{line}  {note}".rstrip())
        else:
            lines += [line.rstrip(), textwrap.indent(textwrap.fill(note, _WIDTH - 4), "    ")]
    if key:
        lines += [
            "The numbered labels:",
            *key_lines((_cut(each, _WIDEST_KEY) for each in key), _WIDTH),
        ]
    return lines


def _cut(text: str, width: int) -> str:
    return text if cell_len(text) <= width else f"{set_cell_size(text, width - 3).rstrip()}..."


def brief(message: str, labels: Iterable[str] = (), most: int = _MOST_LINES) -> str:
    """Wrap a message to at most so many lines, with a hanging indent and with long labels cut.

    A label in an option's value stays whole, so that the option can be typed.
    """
    if long := sorted((each for each in labels if len(each) > _WIDEST_LABEL), key=len)[::-1]:
        pattern = rf"\w=(?:'[^']*'|\"[^\"]*\")+|({'|'.join(map(re.escape, long))})"
        message = re.sub(pattern, lambda m: _cut(m[1], _WIDEST_LABEL) if m[1] else m[0], message)
    return textwrap.fill(
        _printable(message),
        _WIDTH,
        subsequent_indent="  ",
        break_on_hyphens=False,
        max_lines=most,
        placeholder=" ... (see the report)",
    )


def describe(estimates: Estimates, with_warnings: bool = True) -> str:
    """Return the text of a printed posterior: the verdict, the top edges and the run's details.

    It fits on about one screen. Labels that the console cannot show are escaped, so that printing
    never fails.
    """
    labels = [column["label"] for column in estimates.columns]
    edges = ["No edge has a probability of 0.01 or more."]
    if rows := [edge_cells(estimates, edge) for edge in edge_rows(estimates, most=_MOST_EDGES)]:
        table = aligned(EDGE_HEADER, rows, estimates.labels)
        if len(table) > _MOST_EDGES + 1:
            table = aligned(EDGE_HEADER, rows[:_MOST_LONG_EDGES], estimates.labels)
        edges = ["Most probable edges:", *table]
    checks = estimates.diagnostics.problems + estimates.diagnostics.notes + estimates.model_notes()
    opening = [
        finding(estimates),
        *interpretation(estimates),
        *filter(None, [estimates.metadata.choice]),
        estimates.headline,
        *(f"- Warning: {spelt(each)}" for each in estimates.warnings if with_warnings),
        *(f"- {each}" for each in (*estimates.remarks, *checks)),
    ]
    details = [
        f"Input: {file}" if (file := estimates.metadata.input_file) else "Input:",
        *(brief(f"- {note}", labels, 2) for note in estimates.metadata.input),
        *map(brief, overview(estimates)),
    ]
    parts = [brief(line, labels) for line in opening], edges, details
    return "\n\n".join(map("\n".join, parts))
