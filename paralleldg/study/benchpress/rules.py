"""Reading a module's `rule.smk`, without Snakemake.

Each directive of a rule, such as `input:`, holds the arguments of a Python call. They are evaluated
here with stand-ins for the functions that Benchpress gives its modules.
"""

import functools
import inspect
import io
import tokenize
from collections.abc import Callable
from typing import Any

from paralleldg.errors import InputError
from paralleldg.study.benchpress.folders import ModuleFolder
from paralleldg.study.benchpress.module_lists import NamedList
from paralleldg.tables.decoding import read_text

DATA, TRAJECTORY, MATRIX = "results/data.csv", "results/adjvecs.csv", "results/adjmat.csv"
TIME, TESTS = "results/time.txt", "results/ntests.txt"
_CONSTRAINED = "bidag", "bips_tpc", "bnlearn", "gobnilp", "mvpc", "pcalg", "tetrad"

Arguments = list[tuple[str | None, Any]]  # each with its name, if it has one


def read_rule(module: ModuleFolder, wildcards: NamedList) -> dict[str, Arguments]:
    """Map each directive of the module's rule to its arguments, for a job with these wildcards."""
    path = module.path / "rule.smk"
    try:
        python, directives = _split(read_text(path))
        names = _names_from_benchpress(module.path.name, wildcards)
        exec(python, names)
        rule: dict[str, Arguments] = {}
        # Functions in `params` may ask for the files, so those come first.
        for directive in sorted(directives, key=lambda name: name not in ("input", "output")):
            plain, named = eval(f"(lambda *a, **k: (a, k))({directives[directive]}\n)", names)
            known = {name: NamedList(rule.get(name, [])) for name in ("input", "output")}
            known["wildcards"] = wildcards
            given = [*((None, value) for value in plain), *named.items()]
            rule[directive] = [(name, _value_of(value, known)) for name, value in given]
    except InputError:
        raise
    except Exception as error:  # it is the module's own code that runs here
        raise InputError(f"Cannot read {path}: {type(error).__name__}: {error}.") from None
    return rule


def _value_of(value: Any, known: dict[str, NamedList]) -> Any:
    """Return the value of a directive's argument, calling it first if it is a function.

    The function gets the wildcards, and then its other parameters by name from `known`. A parameter
    that `known` lacks, such as `threads`, gets 1.
    """
    if not callable(value):
        return value
    later = list(inspect.signature(value).parameters)[1:]
    return value(known["wildcards"], **{name: known.get(name, 1) for name in later})


@functools.cache
def _split(text: str) -> tuple[str, dict[str, str]]:
    """Return the Python code around the file's one rule, and the text of each directive."""
    lines = text.expandtabs().splitlines()
    python = list[str]()
    directives = dict[str, str]()
    rules = 0
    is_in_rule = False
    name = ""
    for depth, first, second, end in _statements("\n".join([*lines, ""])):
        statement = "\n".join(lines[first.start[0] - 1 : end])
        if depth == 0:
            is_in_rule = first.string == "rule" and second.string not in ("=", ".", "(")
            rules += is_in_rule
        if not is_in_rule:
            python.append(statement)
        elif depth == 1 and second.string == ":":
            name = first.string
            directives[name] = statement.partition(":")[2]
        elif depth > 1:
            directives[name] += f"\n{statement}"
    if rules != 1 or not directives.keys() & {"script", "shell"}:
        raise ValueError("it must have one rule, with a `script` or a `shell` directive")
    return "\n".join(python), directives


def _statements(text: str) -> list[tuple[int, tokenize.TokenInfo, tokenize.TokenInfo, int]]:
    """List each logical line's depth of indentation, its first two tokens, and its last line."""
    statements = []
    tokens = []
    depth = 0
    for token in tokenize.generate_tokens(io.StringIO(text).readline):
        if token.type in (tokenize.INDENT, tokenize.DEDENT):
            depth += 1 if token.type == tokenize.INDENT else -1
        elif token.type not in (tokenize.COMMENT, tokenize.NL):
            tokens.append(token)
        if token.type == tokenize.NEWLINE:
            if len(tokens) > 1:
                statements.append((depth, tokens[0], tokens[1], token.start[0]))
            tokens = []
    return statements


def _only_if_null(key: str, feature: str) -> Callable[[NamedList], list[str]]:
    """Return an input function for a feature of Benchpress that a study here does not have."""

    def no_files(wildcards: NamedList) -> list[str]:
        if wildcards.get(key, "None") != "None":
            raise InputError(f"{feature} are not supported here. Set {key} to null.")
        return []

    return no_files


def _names_from_benchpress(name: str, wildcards: NamedList) -> dict[str, Any]:
    """Return what Benchpress and Snakemake define for a module's rule."""
    no_constraints = _only_if_null("edgeConstraints", "Edge constraints")
    no_input = _only_if_null("input_algorithm_id", "Graphs from another algorithm")
    return {
        "module_name": name,
        "config": {
            "resources": {"structure_learning_algorithms": {name: [dict(wildcards.items())]}}
        },
        "alg_input_data": lambda: DATA,
        "alg_output_seqgraph_path": lambda *module: TRAJECTORY,
        "alg_output_adjmat_path": lambda *module: MATRIX,
        "alg_output_time_path": lambda *module: TIME,
        "alg_output_ntests_path": lambda *module: TESTS,
        **dict.fromkeys(["touch", "temp", "ancient", "protected"], lambda path: path),
        **dict.fromkeys(
            (f"edge_constraints_{package}" for package in _CONSTRAINED), no_constraints
        ),
        "input_algorithm": no_input,
        "path_to_input_algorithm_graph": lambda name: no_input(wildcards),
    }
