"""The findings of a comparison of groups, as tables and as sentences."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from paralleldg.analysis.output import terminal
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.errors import counted, some
from paralleldg.estimates.differences import LEVEL, Contrasts, Differences
from paralleldg.graphs.pairs import edges_at, pair_count
from paralleldg.models.registry import MODELS
from paralleldg.version import __version__

_SHOWN = 10
_POWER = 0.8


class Findings(NamedTuple):
    """All that one comparison found."""

    by: str
    whole: Estimates  # of the common network
    groups: dict[str, Estimates]
    sizes: dict[str, int]
    tests: Differences
    rate: float
    warnings: list[str]

    @property
    def differs(self) -> bool:
        return self.tests.p_value <= LEVEL

    def _table(self, names: dict[str, list[str]], found: Contrasts) -> pd.DataFrame:
        """Tabulate some contrasts after the columns that name them, the clearest first."""
        groups = np.array(list(self.groups), object)
        columns = found._asdict() | {"first": groups[found.first], "second": groups[found.second]}
        table = pd.DataFrame(names | columns)
        table.insert(len(names) + 4, "difference", found.in_first - found.in_second)
        ranked = np.lexsort((-table["difference"].abs(), found.p_value, ~found.differs))
        return table.iloc[ranked].reset_index(drop=True)

    def pairs(self) -> pd.DataFrame:
        """Return the table of every pair's test."""
        labels = np.array(self.whole.labels, object)
        source, target = labels[edges_at(np.arange(pair_count(len(labels))), len(labels)).T]
        return self._table({"source": source, "target": target}, self.tests.pairs)

    def strengths(self) -> pd.DataFrame:
        return self._table({"variable": self.whole.labels}, self.tests.strengths)

    def overall(self) -> pd.DataFrame:
        return self._table({}, self.tests.overall)

    def headline(self) -> str:
        """Return the sentence that says whether the networks differ at all."""
        p_value, shuffles = self.tests.p_value, self.tests.shuffles
        sign = "<=" if p_value * (shuffles + 1) < 1.5 else "="
        verb = "differ" if self.differs else "do not clearly differ"
        test = f"p {sign} {p_value:.3f}, from {shuffles} shuffles of the rows"
        return f"The networks {verb} by {self.by} ({test})."

    def sentences(self) -> Iterator[str]:
        """Yield the findings on pairs and on strength."""
        pairs, strengths = self.tests.pairs, self.strengths()
        rate, every = f"at a false discovery rate of {100 * self.rate:g}%", len(pairs.differs)
        if count := int(pairs.differs.sum()):
            verb = "differs" if count == 1 else "differ"
            yield f"{counted(count, 'pair')} out of {every:,} {verb}, {rate}."
        elif self.differs:
            yield f"No single pair differs clearly, {rate}."
        else:
            error = np.median(pairs.upper - pairs.lower) / 2 / -ndtri(LEVEL / 2)
            least = error * (ndtri(_POWER) - ndtri(LEVEL / 2 / every))
            yield (
                "That does not show that they are the same. With these rows, one pair would have "
                f"to differ by about {min(least, 2):.2f} to be found four times in five."
            )
        yield self._overall_sentence()
        if named := strengths["variable"][strengths["differs"]].tolist():
            yield f"Strength differs for {some(named)}, {rate}."
        elif self.differs:
            yield "No variable's strength differs clearly."

    def _overall_sentence(self) -> str:
        """Say whether one network is stronger as a whole."""
        found = self.overall().iloc[0]
        if found.lower == found.upper:
            return "No edge is likely, so there are no strengths to compare."
        is_alone = bool(not found.differs and found.p_value <= LEVEL)
        return (
            f"The overall strength {'differs' if found.differs else 'does not clearly differ'}: "
            f"it is {found.in_first:.2f} where {self.by} is {found['first']}, and "
            f"{found.in_second:.2f} where it is {found['second']} (difference "
            f"{found.difference:.2f}, 95% interval {found.lower:.2f} to {found.upper:.2f}, "
            f"p = {found.p_value:.3f})."
            + " That p-value is small, but not once the other tests are allowed for."
            * is_alone
        )

    @property
    def notes(self) -> list[str]:
        """How the table was read. The reader's reason for the model does not apply to groups."""
        return self.whole.metadata.input[:-1]

    def method(self) -> list[str]:
        """Return the lines that say what was compared, and how."""
        settings = self.whole.settings
        sizes = ", ".join(f"{name} ({counted(size, 'row')})" for name, size in self.sizes.items())
        graphs = "decomposable graphs" if self.whole.target.is_decomposable else "all graphs"
        return [
            f"Groups of {self.by}: {sizes}.",
            f"Each has {len(self.whole.labels):,} variables, under "
            f"{MODELS[settings['model']].description}, on {graphs} (sampler {settings['sampler']}, "
            f"seed {settings['seed']}, paralleldg {__version__}).",
            *["The checks of convergence pass in every group."]
            * all(each.diagnostics.converged for each in self.groups.values()),
        ]

    def describe(self, with_warnings: bool = True) -> str:
        """Return the text of a printed comparison."""
        labels, pairs = self.whole.labels, self.pairs()
        warnings = (f"- Warning: {each}" for each in self.warnings if with_warnings)
        opening = [self.headline(), *self.sentences(), *warnings]
        parts = [[terminal.brief(line, labels) for line in opening]]
        if len(shown := pairs[pairs["differs"]].head(_SHOWN)):
            header = (
                "Variable",
                "Variable",
                "First",
                "Second",
                "Difference",
                "Lower",
                "Upper",
                "Groups",
            )
            rows = [
                [*row[:2], *row[4:9], f"{row.first}, {row.second}"]
                for row in shown.itertuples(index=False)
            ]
            title = "The partial correlations that differ most clearly:"
            parts.append([title, *terminal.aligned(header, rows, labels)])
        notes = (terminal.brief(f"- {note}", labels, 2) for note in self.notes)
        parts.append([*map(terminal.brief, self.method()), "Input:", *notes])
        return "\n\n".join(map("\n".join, parts))
