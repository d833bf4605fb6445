"""Records, the estimates from them, the driver, and Benchpress's trajectory format."""

import _thread
import io
import threading
from collections import Counter

import numpy as np
import oracles
import pytest
from arviz_stats.base import array_stats
from hypothesis import given
from hypothesis import strategies as st
from problems import problem, run
from scipy.signal import lfilter

from paralleldg.chains.chain import thinned
from paralleldg.chains.driver import run_chains
from paralleldg.chains.record import Record, begin_record, end_record, read_packed, write_packed
from paralleldg.chains.recorder import Snapshot, record_changes
from paralleldg.errors import InputError, InputWarning
from paralleldg.estimates import mixing, pooling, replay
from paralleldg.formats.trajectory import read_trajectory, write_trajectory
from paralleldg.samplers.registry import resolve

PAIRS = oracles.pairs(5)


def random_history(seed, steps):
    """Return the graph and the score at every step; most steps change nothing."""
    rng, history = np.random.default_rng(seed), []
    for step in range(steps + 1):
        if step == 0 or rng.random() < 0.4:
            graph = frozenset(pair for pair in PAIRS if rng.random() < 0.15)
        history.append((graph, float(sum(np.sin(7 * a + b) for a, b in sorted(graph)))))
    return history


def record_of(path, history):
    before = [frozenset(), *(graph for graph, _ in history)]
    changes = (
        Snapshot(t, s, set(g - before[t]), set(before[t] - g)) for t, (g, s) in enumerate(history)
    )
    return record_changes(path, 5, changes, {})


def as_set(edges):
    return set(map(tuple, edges.tolist()))


@given(st.integers(0, 2**32), st.integers(1, 60), st.floats(0, 1), st.integers(1, 9))
def test_estimates_match_a_list_of_every_graph(tmp_path_factory, seed, steps, burn_in, block):
    history = random_history(seed, steps)
    record = record_of(tmp_path_factory.mktemp("record") / "chain.pdg", history)
    kept = [graph for graph, _ in history[min(int(steps * burn_in), steps - 1) : steps]]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("paralleldg.chains.record._BLOCK", block)
        expected = [np.mean([pair in graph for graph in kept]) for pair in PAIRS]
        assert replay.pair_probabilities(record, burn_in) == pytest.approx(expected)
        assert pooling.summarise_pairs([record], burn_in).at(
            np.arange(10)
        ).probability == pytest.approx(expected)
        trace = replay.trace(record, np.arange(steps + 1))
        assert trace.score.tolist() == [score for _, score in history]
        assert trace.size.tolist() == [len(graph) for graph, _ in history]
        assert list(map(as_set, replay.graphs_at(record, range(steps + 1)))) == [
            g for g, _ in history
        ]
        assert as_set(replay.best_graph(record)) == max(history, key=lambda state: state[1])[0]
        edges, share = pooling.most_frequent_graph([record], burn_in)
        assert share * len(kept) == pytest.approx(max(Counter(kept).values()))
        assert kept.count(as_set(edges)) == max(Counter(kept).values())


@given(st.integers(0, 2**32), st.integers(1, 60), st.integers(2, 9), st.integers(1, 9))
def test_thinned_and_packed_records_keep_their_graphs(tmp_path_factory, seed, steps, stride, block):
    history, folder = random_history(seed, steps), tmp_path_factory.mktemp("record")
    record, packed = record_of(folder / "chain.pdg", history), io.BytesIO()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("paralleldg.chains.record._BLOCK", block)
        with (folder / "thin.pdg").open("wb") as stream:
            begin_record(stream)
            stream.writelines(events.data for events in thinned(record, stride))
            end_record(stream, record.footer)
        write_packed(Record(folder / "thin.pdg"), packed)
    thin = read_packed(io.BytesIO(packed.getvalue()), folder / "unpacked.pdg")
    assert thin.path.read_bytes() == (folder / "thin.pdg").read_bytes()
    expected = [history[step - step % stride] for step in range(steps)] + history[-1:]
    assert list(map(as_set, replay.graphs_at(thin, range(steps + 1)))) == [g for g, _ in expected]
    assert replay.trace(thin, np.arange(steps + 1)).score.tolist() == [s for _, s in expected]


def test_monte_carlo_errors_match_the_spread_of_repeated_runs(tmp_path):
    model, settings = problem("gaussian", 5).model, resolve("gg99", 5, steps=20_000)
    paths = [tmp_path / f"{chain}.pdg" for chain in range(4)]
    runs = [
        pooling.summarise_pairs(run_chains(model, settings, paths, seed=seed).records, 0.5)
        for seed in range(30)
    ]
    spread = np.std([summary.probability for summary in runs], axis=0, ddof=1)
    assert 0.8 < np.mean([summary.error / spread for summary in runs]) < 1.5


@pytest.mark.parametrize(("memory", "shift"), [(0.5, 0.0), (0.95, 0.0), (0.5, 1.0)])
def test_r_hat_and_ess_match_arviz(memory, shift):
    draws = lfilter([1], [1, -memory], np.random.default_rng(0).standard_normal((4, 2000))).round()
    draws[0] += shift
    assert mixing.r_hat(draws) == pytest.approx(array_stats.rhat(draws), rel=1e-6)
    assert mixing.effective_size(draws) == pytest.approx(array_stats.ess(draws), rel=0.02)


def test_constant_traces():
    assert mixing.r_hat(np.ones((4, 100))) is None
    assert mixing.effective_size(np.ones((1, 100))) is None
    assert mixing.r_hat(np.repeat([[1.0], [2.0]], 100, axis=1)) > 100


def test_chains_depend_on_the_seed_and_not_on_threads(tmp_path):
    model, settings = problem("gaussian", 12).model, resolve("local", 12, steps=200_000)

    def events(seed, threads):
        paths = [tmp_path / f"{chain}.pdg" for chain in range(3)]
        records = run_chains(model, settings, paths, seed=seed, threads=threads).records
        return [np.hstack([np.array(block) for block in r.changes()]).tobytes() for r in records]

    assert events(1, 1) == events(1, 3)
    assert len({*events(1, 2), *events(2, 2)}) == 6


@pytest.mark.parametrize("sampler", ["parallel", "o19"])
@pytest.mark.parametrize("status", ["timeout", "interrupted"])
@pytest.mark.usefixtures("interruptible")
def test_stopping_keeps_what_was_sampled(tmp_path, sampler, status):
    model, settings = problem("gaussian", 10).model, resolve(sampler, 10, steps=10**10)
    interrupt = threading.Timer(0.0, _thread.interrupt_main)

    def progress(done):
        if status == "interrupted" and done > 10 and interrupt.ident is None:
            interrupt.start()

    limit = 0.5 if status == "timeout" else None
    (record,), _ = run_chains(
        model, settings, [tmp_path / "c.pdg"], seed=0, time_limit=limit, progress=progress
    )
    assert record.footer.status == status
    assert 0 < record.steps < 10**10
    final = replay.trace(record, np.array([record.steps])).score[0]
    assert final == pytest.approx(
        model.log_marginal_likelihood(next(replay.graphs_at(record, [record.steps])))
    )


def test_counters(tmp_path):
    record = run(tmp_path, problem("gaussian", 8).model, "single-move", steps=20_000)
    counters = record.footer.counters
    assert (
        counters["graph_accepted"]
        == counters["changes"]
        == len({s for b in record.changes() for s in b.step})
    )
    assert counters["graph_accepted"] < counters["graph_proposals"] < counters["proposals"] < 20_000
    assert counters["graph_accepted"] < counters["accepted"] < counters["proposals"]


def test_damaged_and_later_records_are_refused(tmp_path):
    content = record_of(tmp_path / "chain.pdg", random_history(0, 20)).path.read_bytes()
    (tmp_path / "cut.pdg").write_bytes(content[:-30])
    (tmp_path / "later.pdg").write_bytes(content.replace(b'"format": 1', b'"format": 9'))
    with pytest.raises(InputError, match="not a whole"):
        Record(tmp_path / "cut.pdg")
    with pytest.raises(InputError, match="Upgrade"):
        Record(tmp_path / "later.pdg")


def test_reading_a_trajectory(tmp_path):
    rows = ["added,index,removed,score", "[u-v;u-w],-2,[],0", "[],-1,[u-v;u-w],0", "[],0,[],-41.7"]
    rows += ["[w-v],2,[],-39.2", "[u->w],6,[],-38.5", "[],9,[u-w],-40.1", "[u-v"]
    (tmp_path / "t.csv").write_text("\n".join(rows))
    record = read_trajectory(tmp_path / "t.csv", list("uvw"), tmp_path / "c.pdg", partial=True)
    assert replay.pair_probabilities(record, 0.5) == pytest.approx([0, 3 / 5, 1])
    assert replay.best_graph(record).tolist() == [[0, 2], [1, 2]]
    with pytest.raises(InputError, match="Line 8"):
        read_trajectory(tmp_path / "t.csv", list("uvw"), tmp_path / "c.pdg")


def test_trajectories_carry_any_label(tmp_path):
    labels, history = ["GI-1", "a;b", "x,y", "50%", "GI%2D1"], random_history(1, 40)
    history.append(history[-1])
    with pytest.warns(InputWarning, match="'GI-1' is 'GI%2D1'"):
        write_trajectory(tmp_path / "t.csv", record_of(tmp_path / "a.pdg", history), labels)
    assert (tmp_path / "t.csv").read_text().splitlines()[-1] == f"41,{history[-1][1]},[],[]"
    again = read_trajectory(tmp_path / "t.csv", labels, tmp_path / "b.pdg")
    assert list(map(as_set, replay.graphs_at(again, range(42)))) == [graph for graph, _ in history]
