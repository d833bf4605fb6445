"""The methods of `Posterior` that draw it. Matplotlib is imported only when one is called."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from paralleldg.analysis.arguments.checks import require_sense
from paralleldg.analysis.output import plots
from paralleldg.analysis.summaries.centrality import centralities
from paralleldg.analysis.summaries.edge_list import edge_rows, visited_edge_rows
from paralleldg.analysis.summaries.estimates import Estimates
from paralleldg.estimates.diagnostics import LISTED
from paralleldg.report.network import SIDE, Network

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Plotting:
    """The plots of a posterior. `Posterior` inherits them."""

    _estimates: Estimates

    @property
    def _remark(self) -> str:
        """The words that a figure's title gains if the run is approximate or fails its checks."""
        approximate = "" if self._estimates.metadata.exact else " (approximate)"
        unsettled = "" if self._estimates.diagnostics.converged else " (not settled)"
        return approximate + unsettled

    def _network(self, least: float = LISTED) -> Network:
        return plots.network_of(self._estimates, visited_edge_rows(self._estimates, least))

    def layout(self) -> dict[str, tuple[float, float]]:
        """Return the positions at which `plot_graph` and the report draw the variables.

        Pass them as `layout` to another posterior's `plot_graph`, to draw two groups alike.

        Returns:
            A dictionary from each label to its x and y, as NetworkX's layouts are.
        """
        network = self._network()
        points = (network.points / SIDE).tolist()
        return {label: (x, 1 - y) for label, (x, y) in zip(network.labels, points, strict=True)}

    def plot_graph(
        self,
        *,
        ax: Axes | None = None,
        threshold: float = 0.5,
        groups: Any = None,
        layout: Any = None,
        max_strength: float | None = None,
    ) -> Figure:
        """Draw the network as the report does: an edge's width shows strength, and its colour sign.

        Args:
            ax: The Matplotlib axes to draw on. By default a new figure is made.
            threshold: The probability that an edge must exceed to be drawn.
            groups: A mapping from each group's name to its labels, or from each label to its
                group. The groups colour the variables, in place of the clusters found in the graph.
            layout: A mapping from each label to its x and y, from `layout` or from NetworkX.
            max_strength: The strength that gets the widest line; by default the largest. Give two
                groups the same, or their widths cannot be compared.

        Returns:
            The Matplotlib figure.
        """
        from paralleldg.report import posterior_figures

        require_sense(threshold=threshold, max_strength=max_strength)
        network = self._network(min(threshold, LISTED))
        network = plots.customised(network, groups, layout)
        network = network._replace(threshold=threshold, max_strength=max_strength)
        return posterior_figures.graph(network, self._remark, ax)

    def plot_heatmap(self, *, clustered: bool = False, ax: Axes | None = None) -> Figure:
        """Draw the matrix of edge probabilities as a heat map.

        Args:
            clustered: Whether to order the variables by cluster, as the report does. By default
                they keep the table's order.
            ax: The Matplotlib axes to draw on. By default a new figure is made.

        Returns:
            The Matplotlib figure.
        """
        from paralleldg.report import posterior_figures

        matrix, labels = self._estimates.probability_matrix(), self._estimates.labels
        sequence = self._network().sequence if clustered else None
        return posterior_figures.heatmap(matrix, labels, sequence, self._remark, ax)

    def plot_evidence(self, *, most: int = plots.MOST_ROWS, ax: Axes | None = None) -> Figure:
        """Draw each edge's probability, with two Monte Carlo errors on each side.

        A dot is filled if the edge is present. Its colour shows the edge's sign.

        Args:
            most: The most edges to show. If more are likely, the least certain are kept.
            ax: The Matplotlib axes to draw on. By default a new figure is made.

        Returns:
            The Matplotlib figure.
        """
        from paralleldg.report import posterior_figures

        plot = plots.evidence(self._estimates.labels, edge_rows(self._estimates), most)
        return posterior_figures.dots(plot, self._remark, ax)

    def plot_weights(self, *, most: int = plots.MOST_ROWS, ax: Axes | None = None) -> Figure:
        """Draw each likely edge's partial correlation or strength, with its 95% interval.

        Args:
            most: The most edges to show. The strongest are kept.
            ax: The Matplotlib axes to draw on. By default a new figure is made.

        Returns:
            The Matplotlib figure.
        """
        from paralleldg.report import posterior_figures

        plot = plots.weights(self._estimates.labels, edge_rows(self._estimates), most)
        return posterior_figures.dots(plot, self._remark, ax)

    def plot_centrality(
        self, measure: str = "strength", *, most: int = plots.MOST_ROWS, ax: Axes | None = None
    ) -> Figure:
        """Draw one measure of each variable's centrality, with its 95% interval.

        Args:
            measure: "strength", "expected_influence", "predictability" or "bridge_strength", as in
                `centrality`.
            most: The most variables to show. The highest are kept.
            ax: The Matplotlib axes to draw on. By default a new figure is made.

        Returns:
            The Matplotlib figure.
        """
        from paralleldg.report import posterior_figures

        central = centralities(self._estimates)
        plot = plots.centrality(self._estimates.labels, central, measure, most)
        return posterior_figures.dots(plot, self._remark, ax)

    def plot_traces(self) -> Figure:
        """Draw each chain's score and number of edges against the step, after the burn-in.

        Returns:
            A Matplotlib figure with two panels.
        """
        from paralleldg.report import posterior_figures

        return posterior_figures.traces(*self._estimates.traces(1000))
