"""A Benchpress module as an algorithm of a study."""

import os
import re
import shlex
import string
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from paralleldg.errors import InputError, did_you_mean
from paralleldg.study.benchpress import rules
from paralleldg.study.benchpress.folders import ModuleFolder
from paralleldg.study.benchpress.module_lists import NamedList
from paralleldg.study.benchpress.schemas import checked_object, object_schema
from paralleldg.study.config.keys import ESTIMATOR_KEYS, NotBoolean
from paralleldg.study.jobs.chains import ChainSpec, Command, ModuleCall
from paralleldg.study.modules.contract import Algorithm, Context
from paralleldg.study.modules.external import ProgramKeys

ENGINE = "benchpress"
REVISION = 0  # raise it when a correction changes how modules are run
_OUR_KEYS = ("budget", "container", "allow_host", "chain_length", "prior_label", "depends_on")
_DEFAULT_IMAGE = "docker://bpimages/benchpress:2.1.0"  # Benchpress's, for a rule that names none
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
    timeout: Annotated[int | float, Field(gt=0), NotBoolean] | None = None
    budget: Annotated[int | float, Field(gt=0), NotBoolean] | None = None


@dataclass(frozen=True, kw_only=True)
class BenchpressModule(Algorithm):
    """An algorithm that runs the rule in a Benchpress module's folder."""

    folder: ModuleFolder

    @classmethod
    def of(cls, folder: ModuleFolder) -> "BenchpressModule":
        return cls(name=folder.path.name, keys=ModuleKeys, revision=REVISION, folder=folder)

    def checked(self, content: dict[str, Any], where: str) -> dict[str, Any]:
        """Check an object against the module's schema, which does not know the keys that we add."""
        ours = {key: value for key, value in content.items() if key in _OUR_KEYS}
        theirs = {key: value for key, value in content.items() if key not in ours}
        return checked_object(theirs, self.folder.path / "schema.json", where) | ours

    def warnings_for(self, content: dict[str, Any], where: str) -> list[str]:
        """Warn of keys that the module never mentions. Most schemas let a misspelt key pass."""
        schema = object_schema(self.folder.path / "schema.json")
        known = {*schema.get("properties", ()), *ModuleKeys.model_fields}
        known.update(re.findall(r"'([^']+)': ", repr(schema.get("examples"))))  # the keys in them
        files = (path for path in self.folder.path.iterdir() if path.suffix.lower() in _LANGUAGES)
        texts = (path.read_text("utf-8", "replace") for path in [*files, self._rule_file])
        words = set(re.findall(r"[\w.]*\w|\w+", " ".join(texts).replace("wildcards.", " ")))
        return [
            f"{where} has the key '{key}', which the module {self.name} does not seem to read."
            f"{did_you_mean(key, known)}"
            for key in content
            if key not in known | words
        ]

    @property
    def _rule_file(self) -> Path:
        return self.folder.path / "rule.smk"

    def spec(self, keys: ModuleKeys, context: Context) -> ChainSpec:
        """Describe a run of the module, by reading its rule with these keys as the wildcards.

        The image is the config's `container` if that key is given, else the rule's, else
        Benchpress's default.
        """
        values = keys.model_dump(exclude_unset=True, exclude={"id", *ESTIMATOR_KEYS, *_OUR_KEYS})
        named = dict(sorted((values | {"seed": context.data_seed}).items()))
        texts = {key: str(value) for key, value in named.items()}
        wildcards: rules.Arguments = [("output_dir", "results"), ("data", "data"), *texts.items()]
        rule = rules.read_rule(self.folder, NamedList(wildcards))
        call = self._call(rule, wildcards)
        container = rule["container"][0][1] if "container" in rule else _DEFAULT_IMAGE
        if "container" in keys.model_fields_set:
            container = keys.container
        output = "trajectory" if call.result_path == rules.TRAJECTORY else "adjmat"
        command = Command(
            template=(_INTERPRETERS[call.language],),
            parameters=texts,
            output=output,
            container=container,
            stdin=False,
            stdout=False,
            ran_in=keys.place_to_run(container, context),
            length=keys.stated_length(output, values),
            depends_on=(*self._files_of(call), *keys.watched()),
            module=call,
        )
        return ChainSpec(
            ENGINE,
            keys.mcmc_seed,
            keys.timeout,
            model={"module": self.name},
            command=command,
            revision=self.revision,
        )

    def _call(self, rule: dict[str, rules.Arguments], wildcards: rules.Arguments) -> ModuleCall:
        """Describe the job that a rule asks for: its script or shell command, and its files."""
        lists = {name: rule.get(name, []) for name in ("input", "output", "params", "resources")}
        lists["wildcards"] = wildcards
        lists["log"] = [(name, "/dev/stderr") for name, _ in rule.get("log", [])]
        results = [path for _, path in lists["output"] if path in (rules.TRAJECTORY, rules.MATRIX)]
        if not results:
            raise InputError(f"{self._rule_file} has neither a trajectory nor a matrix as output.")
        if "script" in rule:
            code = os.path.normpath(os.path.join(self.folder.place, rule["script"][0][1]))
            language = _LANGUAGES.get(Path(code).suffix.lower())
            if language is None:
                raise InputError(
                    f"The script {code} is not in R, Python or bash, so cannot be run."
                )
        else:
            language = "shell"
            code = self._filled(rule["shell"][0][1], lists)
        checkout = str(self.folder.checkout) if self.folder.checkout else None
        paths = rules.DATA, results[0], rules.TIME
        return ModuleCall(self.name, str(self.folder.path), checkout, language, code, lists, *paths)

    def _filled(self, command: str, lists: dict[str, rules.Arguments]) -> str:
        """Fill in the placeholders of a rule's shell command."""
        values = {name: NamedList(pairs) for name, pairs in lists.items()}
        try:
            return _ShellFormatter().format(command, threads=1, **values)
        except (AttributeError, KeyError, IndexError, ValueError) as error:
            name = getattr(error, "name", None) or error
            raise InputError(f"The command in {self._rule_file} needs '{name}'. Add it.") from None

    def _files_of(self, call: ModuleCall) -> list[str]:
        """List the rule, its script and its other inputs, which must all be there."""
        names = [name for name in NamedList(call.lists["input"]) if name != rules.DATA]
        if call.language != "shell":
            names.append(call.code)
        files = [self._rule_file, *map(self.folder.file, names)]
        for file in files:
            if not file.exists():
                raise InputError(f"{self._rule_file} needs {file}, which does not exist.")
        if call.language != "shell":
            self._check_script(files[-1])
        return list(map(str, files))

    def _check_script(self, script: Path) -> None:
        """Refuse a script that reads a helper file or a key that it will not get."""
        text = script.read_text("utf-8", "replace")
        for helper in _HELPER.findall(text):
            self.folder.file(helper)  # it raises an error if there is no checkout to hold it
        if withheld := _READS_ESTIMATOR_KEY.search(text):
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
