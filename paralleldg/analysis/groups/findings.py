"""The findings of a comparison of groups, as tables and as sentences."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from paralleldg.analysis.output import terminal
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.errors import counted, some
from paralleldg.estimates.differences import LEVEL, Contrasts, Differences
from paralleldg.graphs.pairs import edges_at, pair_count
from paralleldg.models.registry import MODELS

_SHOWN = 10
_DETECTED = 2.8 / 1.96  # times an interval's half width: a difference found four times in five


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
        test = f"(p = {self.tests.p_value:.3f}, from {self.tests.shuffles} shuffles of the rows)"
        verb = "differ" if self.differs else "do not clearly differ"
        return f"The networks {verb} by {self.by} {test}."

    def sentences(self) -> Iterator[str]:
        """Yield the findings on pairs and on strength."""
        pairs, strengths, overall = self.tests.pairs, self.strengths(), self.overall().iloc[0]
        rate = f"at a false discovery rate of {100 * self.rate:g}%"
        if count := int(pairs.differs.sum()):
            verb = "differs" if count == 1 else "differ"
            yield f"{count:,} of the {counted(len(pairs.differs), 'pair')} {verb}, {rate}."
        elif self.differs:
            yield f"No single pair differs clearly, {rate}."
        else:
            least = _DETECTED * np.median(pairs.upper - pairs.lower) / 2
            yield (
                "That does not show that they are the same. With these rows, a pair's partial "
                f"correlations could differ by {min(least, 2):.2f} and go unseen."
            )
        yield (
            f"The overall strength {'differs' if overall.differs else 'does not clearly differ'}: "
            f"it is {overall.in_first:.2f} where {self.by} is {overall['first']}, and "
            f"{overall.in_second:.2f} where it is {overall['second']} (difference "
            f"{overall.difference:.2f}, 95% interval {overall.lower:.2f} to {overall.upper:.2f})."
        )
        if named := strengths["variable"][strengths["differs"]].tolist():
            yield f"Strength differs for {some(named)}, {rate}."
        elif self.differs:
            yield "No variable's strength differs clearly."

    def method(self) -> list[str]:
        """Return the lines that say what was compared, and how."""
        settings = self.whole.settings
        sizes = ", ".join(f"{name} ({counted(size, 'row')})" for name, size in self.sizes.items())
        graphs = "decomposable graphs" if self.whole.target.is_decomposable else "all graphs"
        return [
            f"Groups of {self.by}: {sizes}.",
            f"Each has {len(self.whole.labels):,} variables, under "
            f"{MODELS[settings['model']].description}, on {graphs} (sampler {settings['sampler']}, "
            f"seed {settings['seed']}).",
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
        notes = (terminal.brief(f"- {note}", labels, 2) for note in self.whole.metadata.input)
        parts.append([*map(terminal.brief, self.method()), "Input:", *notes])
        return "\n\n".join(map("\n".join, parts))
