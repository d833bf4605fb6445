"""Reading a module's `rule.smk`, without Snakemake.

Each directive of a rule, such as `input:`, holds the arguments of a Python call. They are evaluated
here with stand-ins for the functions that Benchpress gives its modules.
"""

import functools
import inspect
import io
import re
import tokenize
from collections.abc import Callable
from typing import Any

from paralleldg.errors import InputError
from paralleldg.study.benchpress.folders import ModuleFolder
from paralleldg.study.benchpress.module_lists import NamedList
from paralleldg.tables.decoding import read_text

# Where a module finds its files, and writes its own, in the scratch folder that it runs in.
DATA, TRAJECTORY, MATRIX = "results/data.csv", "results/adjvecs.csv", "results/adjmat.csv"
TIME, TESTS = "results/time.txt", "results/ntests.txt"
INPUT, CONSTRAINTS = "results/input/adjmat.csv", "results/constraints.json-"  # and then a package
_CONSTRAINED = "bidag", "bips_tpc", "bnlearn", "gobnilp", "mvpc", "pcalg", "tetrad"
_IMAGES = "workflow/rules/docker_images.smk"  # it defines the function `docker_image`

Arguments = list[tuple[str | None, Any]]  # each with its name, if it has one
Rule = dict[str, Arguments]  # by directive


class _Patterns(dict[str, str]):
    """Stands in for `pattern_strings`, which maps each module to a path with all its keys."""

    def __missing__(self, module: str) -> str:
        return module


def read_rules(module: ModuleFolder, wildcards: NamedList) -> list[Rule]:
    """Map each directive of each of a module's rules to its arguments, given a job's wildcards."""
    path = module.rule_file
    try:
        python, texts = _split(read_text(path))
        names = _names_from_benchpress(module.path.name, wildcards)
        if "docker_image(" in repr(texts):
            exec(read_text(module.file(_IMAGES)), names)
        exec(python, names)
        return [_evaluated(directives, names, wildcards) for directives in texts]
    except InputError:
        raise
    except Exception as error:  # it is the module's own code that runs here
        raise InputError(f"Cannot read {path}: {type(error).__name__}: {error}.") from None


def _evaluated(directives: dict[str, str], names: dict[str, Any], wildcards: NamedList) -> Rule:
    """Evaluate the text of each directive of one rule."""
    rule: Rule = {}
    # Functions in `params` may ask for the files, so those come first.
    for directive in sorted(directives, key=lambda name: name not in ("input", "output")):
        plain, named = eval(f"(lambda *a, **k: (a, k))({directives[directive]}\n)", names)
        known = {name: NamedList(rule.get(name, [])) for name in ("input", "output")}
        known["wildcards"] = wildcards
        given = [*((None, value) for value in plain), *named.items()]
        rule[directive] = [(name, _value_of(value, known)) for name, value in given]
    return rule


def matches(pattern: object, path: str) -> bool:
    """Whether a rule's input is a pattern with wildcards that this path fits."""
    parts = re.split(r"\{[^}]*\}", str(pattern))
    return len(parts) > 1 and bool(re.fullmatch(".+".join(map(re.escape, parts)), path))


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
def _split(text: str) -> tuple[str, list[dict[str, str]]]:
    """Return the Python code around a file's rules, and the text of each directive of each rule."""
    lines = text.expandtabs().splitlines()
    python = list[str]()
    rules = list[dict[str, str]]()
    is_in_rule = False
    name = ""
    for depth, first, second, end in _statements("\n".join([*lines, ""])):
        statement = "\n".join(lines[first.start[0] - 1 : end])
        if depth == 0:
            is_in_rule = first.string == "rule" and second.string not in ("=", ".", "(")
            rules += [{}] if is_in_rule else []
        if not is_in_rule:
            python.append(statement)
        elif depth == 1 and second.string == ":":
            name = first.string
            rules[-1][name] = statement.partition(":")[2]
        elif depth > 1:
            rules[-1][name] += f"\n{statement}"
    if not rules or not all(rule.keys() & {"script", "shell"} for rule in rules):
        raise ValueError("each rule must have a `script` or a `shell` directive")
    return "\n".join(python), rules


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


def _unless_null(key: str, path: str) -> Callable[[NamedList], str | list[str]]:
    """Return an input function that gives `path`, or no file if the wildcard `key` is null."""
    return lambda wildcards: [] if wildcards.get(key, "None") == "None" else path


def _names_from_benchpress(name: str, wildcards: NamedList) -> dict[str, Any]:
    """Return what Benchpress and Snakemake define for a module's rule."""
    input_algorithm = _unless_null("input_algorithm_id", INPUT)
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
        **{
            f"edge_constraints_{package}": _unless_null("edgeConstraints", CONSTRAINTS + package)
            for package in _CONSTRAINED
        },
        "input_algorithm": input_algorithm,
        "path_to_input_algorithm_graph": lambda name: input_algorithm(wildcards),
        "pattern_strings": _Patterns(),
    }
