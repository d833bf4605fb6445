"""Python callers get advice in arguments, and paths and options that work as in the command."""

import inspect
from dataclasses import fields

import pytest
from commands import PLANTS

import paralleldg
from paralleldg.cli.sample import sample as sample_command
from paralleldg.spelling import as_flag, in_shell, spelt
from paralleldg.tables.options import Reading

pytestmark = pytest.mark.filterwarnings("ignore::paralleldg.ConvergenceWarning")
ADVICE = {
    "Give --model gaussian --drop-missing.": "Give model='gaussian', drop_missing=True.",
    "Give --decimal=, or --decimal=. here": "Give decimal=',' or decimal='.' here",
    "Give --no-levels-row, or set --sheet.": "Give levels_row=False, or set `sheet`.",
    "Column '--raw' is the row's.": "Column '--raw' is the row's.",
    f"{as_flag('--exclude', ['no.'])}.": "exclude='no.'.",
    as_flag("--exclude", ["a, b", "it's"]) + ", or": """exclude=['a, b', "it's"], or""",
}


@pytest.mark.parametrize("message", ADVICE)
def test_advice_names_arguments_in_python_and_flags_in_the_shell(message):
    assert spelt(message) == ADVICE[message]
    with in_shell():
        assert spelt(message) == message


def test_sample_and_read_table_take_every_reading_option_of_the_command():
    options = {field.name for field in fields(Reading)} - {"allow_constant", "keeps_empty_rows"}
    for function in (sample_command, paralleldg.sample, paralleldg.read_table):
        assert options <= inspect.signature(function).parameters.keys()


def test_paths_expand_the_home_folder_and_load_takes_a_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "my plants.csv").write_text("Junk,1\n" + PLANTS.read_text())
    posterior = paralleldg.sample("~/my plants.csv", skip_lines=1, steps=2000)
    posterior.write("~/results")
    posterior.save("~/run.zip")
    for path in ("~/results", "~/run.zip"):
        assert paralleldg.load(path).summary()["input_file"] == "my plants.csv"
    assert "my plants.csv" in (tmp_path / "results/report.html").read_text()
