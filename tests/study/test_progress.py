"""The progress that stands in for Snakemake's log."""

import os
import signal
import sys
from pathlib import Path

import pytest

from paralleldg.study.progress import LOG, run_with_progress

SNAKEMAKE = """
import sys
for done in range(1, 41):
    print(f"rule chain:\\n{done} of 40 steps (1%) done", file=sys.stderr)
sys.exit(int(sys.argv[1]))
"""


@pytest.mark.parametrize("status", [0, 1])
@pytest.mark.usefixtures("in_scratch")
def test_the_log_is_kept_and_shown_only_after_a_failure(capsys, monkeypatch, status):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    Path("summary").write_text("Results are here")
    command = [sys.executable, "-c", SNAKEMAKE, str(status)]
    assert run_with_progress(command, dict(os.environ), "summary", True) == status
    printed = capsys.readouterr()
    assert printed.err.count("jobs are done") == 10
    assert ("rule chain" in printed.err, "Results" in printed.out) == (bool(status), not status)
    assert LOG.read_text().count("rule chain") == 40


@pytest.mark.parametrize("writes", [False, True])
@pytest.mark.usefixtures("in_scratch")
def test_a_partial_run_never_prints_an_earlier_summary(capsys, monkeypatch, writes):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    Path("summary").write_text("Earlier results")
    os.utime("summary", (0, 0))
    program = "open('summary', 'w').write('New results')" if writes else "print('A dry run')"
    run_with_progress([sys.executable, "-c", program], dict(os.environ), "summary", False)
    printed = capsys.readouterr()
    assert printed.out == ("New results" if writes else "")
    assert ("A dry run" in printed.err) != writes
