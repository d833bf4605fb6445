"""A Benchpress module as an algorithm or as a generator of a study."""

import os
import re
import shlex
import string
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from paralleldg.errors import InputError
from paralleldg.study.benchpress import rules
from paralleldg.study.benchpress.folders import ALGORITHM_KIND, ModuleFolder
from paralleldg.study.benchpress.module_lists import NamedList
from paralleldg.study.config.keys import ESTIMATOR_KEYS, Datatype, Dimension, NotBoolean
from paralleldg.study.jobs.chains import HOST, ChainSpec, Command, ModuleCall
from paralleldg.study.modules.contract import Algorithm, Context, Foreign, ForeignGenerator, Module
from paralleldg.study.modules.external import PlaceKeys, ProgramKeys, stated_order

ENGINE = "benchpress"
REVISION = 0  # raise it when a correction changes how modules are run
OUR_KEYS = {*PlaceKeys.model_fields} - {"id"}
OUR_KEYS |= {"budget", "mem_mb", "runtime", "chain_length", "prior_label", "variables", "datatype"}
"""The keys that we add to a module's own, where its class of keys has them."""
_DEFAULT_IMAGE = "docker://bpimages/benchpress:2.1.0"  # Benchpress's, for a rule that names none
_CONVERTER = "workflow/scripts/utils/convert_edge_constraints_all.R"
_GRAPH = "results/adjmat/graph.csv"  # where a generator finds the graph
_LANGUAGES = {".r": "R", ".py": "Python", ".sh": "bash"}
_INTERPRETERS = {"R": "Rscript", "Python": "{python}", "bash": "bash", "shell": "bash"}
_HELPER = re.compile(r"""^[^#\n]*["']((?:workflow|resources)/[\w./-]+)["']""", re.MULTILINE)
_READS_ESTIMATOR_KEY = re.compile(
    rf"^[^#\n]*wildcards[\[.\"']+({'|'.join(ESTIMATOR_KEYS)})\b", re.MULTILINE
)


class ModuleKeys(ProgramKeys):
    """An object of a Benchpress module. The module's own schema checks its other keys."""

    model_config = ConfigDict(extra="allow")
    # A whole number stays whole, because scripts read it as text.
    timeout: Annotated[int | float, Field(gt=0), NotBoolean] | None = Field(
        None, description="Seconds, which the module enforces itself."
    )
    budget: Annotated[int | float, Field(gt=0), NotBoolean] | None = Field(
        None, description="Seconds, which the module gets as its `timeout`."
    )


class GeneratorKeys(PlaceKeys):
    """An object of a Benchpress module that draws. Its own schema checks its other keys."""

    model_config = ConfigDict(extra="allow")
    variables: Dimension | None = Field(None, description="The number of its graph's vertices.")
    datatype: Datatype | None = Field(None, description="The type of the data that it draws.")


def module_in(folder: ModuleFolder) -> Module:
    """Return the algorithm or the generator that a module's folder holds."""
    common: dict[str, Any] = {"name": folder.path.name, "revision": REVISION, "folder": folder}
    if folder.kind == ALGORITHM_KIND:
        return BenchpressAlgorithm(keys=ModuleKeys, **common)
    return BenchpressGenerator(keys=GeneratorKeys, **common)


@dataclass(frozen=True, kw_only=True)
class BenchpressAlgorithm(Algorithm):
    """An algorithm that runs the rule in a Benchpress module's folder."""

    folder: ModuleFolder

    def spec(self, keys: ModuleKeys, context: Context) -> ChainSpec:
        """Describe a run of the module, by reading its rule with these keys as the wildcards."""
        values = _own_values(keys)
        texts = _wildcards(values, context)
        rule, *others = rules.read_rules(self.folder, NamedList(_listed(texts)))
        results = [
            path for _, path in rule.get("output", []) if path in (rules.TRAJECTORY, rules.MATRIX)
        ]
        if others or not results:
            raise InputError(
                f"{self.folder.rule_file} needs one rule, which writes a trajectory or a matrix."
            )
        places = {"data": rules.DATA}
        for path in map(str, NamedList(rule.get("input", []))):
            if path == rules.INPUT or path.startswith(rules.CONSTRAINTS):
                places["input" if path == rules.INPUT else "constraints"] = path
        output = "trajectory" if results[0] == rules.TRAJECTORY else "adjmat"
        command = _command(self.folder, rule, texts, places, results[0], keys, context)
        command = replace(command, output=output, length=keys.stated_length(output, values))
        model = {"module": self.name}
        return ChainSpec(
            ENGINE,
            keys.mcmc_seed,
            keys.timeout,
            model=model,
            command=command,
            revision=self.revision,
        )

    def converter(self, keys: ModuleKeys, context: Context, command: Command) -> Command:
        """Describe the run of Benchpress's script that rewrites edge constraints for a command.

        It runs in Benchpress's default image if the command runs in one, and else beside it.
        """
        assert command.module
        result = command.module.places["constraints"]
        places = {"data": rules.DATA, "constraints": "results/constraints.json"}
        texts = {"package": result.removeprefix(rules.CONSTRAINTS)}
        rule: rules.Rule = {
            "input": [("edgeConstraints", places["constraints"]), ("data", rules.DATA)],
            "output": [("edgeConstraints_in_format", result)],
            "params": _listed(texts),
            "script": [(None, os.path.relpath(_CONVERTER, self.folder.place))],
        }
        image = None if command.ran_in == HOST else _DEFAULT_IMAGE
        place = PlaceKeys.model_construct(container=image, interpreter=keys.interpreter)
        return _command(self.folder, rule, texts, places, result, place, context)


@dataclass(frozen=True, kw_only=True)
class BenchpressGenerator(ForeignGenerator):
    """A generator that runs a rule in a Benchpress module's folder."""

    folder: ModuleFolder

    def program(self, keys: GeneratorKeys, context: Context, parameters: str | None) -> Foreign:
        """Describe a run of the first of the module's rules whose inputs the study has.

        A generator's rule names its files by patterns, in which the config's keys stand.
        """
        values = _own_values(keys)
        texts = _wildcards(values, context) | {"replicate": str(context.data_seed)}
        offered = {"graph": _GRAPH}  # the path that Benchpress would give each file, by its role
        places = {} if self.folder.kind == "graph" else {"graph": _GRAPH}
        if parameters:
            offered["parameters"] = parameters
            places["parameters"] = f"results/parameters{PurePath(parameters).suffix}"

        def placed(pattern: Any) -> Any:
            return next(
                (places[role] for role in places if rules.matches(pattern, offered[role])), pattern
            )

        for rule in rules.read_rules(self.folder, NamedList(_listed(texts))):
            rule["input"] = [(name, placed(pattern)) for name, pattern in rule.get("input", [])]
            if rule.get("output") and "{" not in str(NamedList(rule["input"])):
                break
        else:
            given = f"the parameters {parameters}" if parameters else "this setup"
            raise InputError(f"{self.folder.rule_file} has no rule that takes {given}.")
        name, pattern = rule["output"][0]
        suffix = PurePath(pattern).suffix.lstrip(".")
        rule["output"] = [(name, result := f"results/result.{suffix}")]
        is_graph = self.folder.kind == "graph"
        return Foreign(
            _command(self.folder, rule, texts, places, result, keys, context),
            suffix,
            order=stated_order(keys.variables, values) if is_graph else None,
            is_directed=is_graph and bool(values.get("DAG", self.folder.gives_arrows)),
            datatype=keys.datatype,
            standardized=bool(values.get("standardized")),
        )


def _own_values(keys: PlaceKeys) -> dict[str, Any]:
    """Return the keys that the config gives, and that the module itself is to see."""
    ours = OUR_KEYS & type(keys).model_fields.keys()
    withheld = ESTIMATOR_KEYS if isinstance(keys, ProgramKeys) else ()
    return keys.model_dump(exclude_unset=True, exclude={"id", *withheld, *ours})


def _wildcards(values: dict[str, Any], context: Context) -> dict[str, str]:
    """Return a job's keys and its seed as text, as Snakemake's wildcards are."""
    return {
        key: str(value) for key, value in sorted((values | {"seed": context.data_seed}).items())
    }


def _listed(texts: dict[str, str]) -> rules.Arguments:
    return [("output_dir", "results"), ("data", "data"), *texts.items()]


def _command(
    folder: ModuleFolder,
    rule: rules.Rule,
    texts: dict[str, str],
    places: dict[str, str],
    result: str,
    keys: PlaceKeys,
    context: Context,
) -> Command:
    """Describe the job that a rule asks for: its script or shell command, its files and its image.

    The image is the config's `container` if that key is given, else the rule's, else Benchpress's
    default. `texts` are the wildcards, and `places` has the path of each file that the study gives.
    """
    lists = {name: rule.get(name, []) for name in ("input", "output", "params", "resources")}
    lists["wildcards"] = _listed(texts)
    lists["log"] = [(name, "/dev/stderr") for name, _ in rule.get("log", [])]
    names = [name for name in NamedList(lists["input"]) if name not in places.values()]
    if "script" in rule:
        code = os.path.normpath(os.path.join(folder.place, rule["script"][0][1]))
        if (language := _LANGUAGES.get(Path(code).suffix.lower())) is None:
            raise InputError(f"The script {code} is not in R, Python or bash, so cannot be run.")
        names.append(code)
    else:
        language, code = "shell", _filled(rule["shell"][0][1], lists, folder)
    files = [folder.rule_file, *map(folder.file, names)]
    if absent := [file for file in files if not file.exists()]:
        raise InputError(f"{folder.rule_file} needs {absent[0]}, which does not exist.")
    if language != "shell":
        _check_script(files[-1], folder)
    container = rule["container"][0][1] if "container" in rule else _DEFAULT_IMAGE
    checkout = str(folder.checkout) if folder.checkout else None
    command = Command(
        template=(_INTERPRETERS[language],),
        parameters=texts,
        output="file",
        container=keys.container if "container" in keys.model_fields_set else container,
        stdin=False,
        stdout=False,
        depends_on=tuple(map(str, files)),
        module=ModuleCall(
            folder.place, str(folder.path), checkout, language, code, lists, places, result
        ),
    )
    return keys.placed(command, context)


def _filled(command: str, lists: rules.Rule, folder: ModuleFolder) -> str:
    """Fill in the placeholders of a rule's shell command."""
    values = {name: NamedList(pairs) for name, pairs in lists.items()}
    try:
        return _ShellFormatter().format(command, threads=1, **values)
    except (AttributeError, KeyError, IndexError, ValueError) as error:
        name = getattr(error, "name", None) or error
        raise InputError(f"The command in {folder.rule_file} needs '{name}'. Add it.") from None


def _check_script(script: Path, folder: ModuleFolder) -> None:
    """Refuse a script that reads a helper file or a key that it will not get."""
    text = script.read_text("utf-8", "replace")
    for helper in _HELPER.findall(text):
        folder.file(helper)  # it raises an error if there is no checkout to hold it
    if folder.kind == ALGORITHM_KIND and (withheld := _READS_ESTIMATOR_KEY.search(text)):
        raise InputError(
            f"{script} reads the key '{withheld[1]}', which no script is given, here or in "
            "Benchpress. Give that key another name."
        )


class _ShellFormatter(string.Formatter):
    """Writes a list as words, and quotes each word if the placeholder ends in :q."""

    def format_field(self, value: Any, format_spec: str) -> str:
        """Write the value of one placeholder as words with spaces between them."""
        words = value if isinstance(value, list | tuple) else [value]
        if format_spec == "q":
            return " ".join(shlex.quote(str(word)) for word in words if word != "")
        return " ".join(format(word, format_spec) for word in words)
