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
    assert run_with_progress(command, dict(os.environ), "summary") == status
    printed = capsys.readouterr()
    assert printed.err.count("jobs are done") == 10
    assert ("rule chain" in printed.err, "Results" in printed.out) == (bool(status), not status)
    assert LOG.read_text().count("rule chain") == 40
