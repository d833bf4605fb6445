"""Bring into the site the files that the pages link to outside `docs/`, and write the reference.

The pages' links are written for a checkout, where `docs/` is one folder among others. The site has
the pages at its top, so these hooks move each link to match.
"""

import html
import json
import posixpath
import re
from pathlib import Path

import typer
from mkdocs.structure.files import File

from paralleldg.cli import app
from paralleldg.study.benchpress.module import GeneratorKeys, ModuleKeys
from paralleldg.study.config.grids import schema_of
from paralleldg.study.config.keys import AlgorithmKeys, Named
from paralleldg.study.config.schema import Config, DataEntry, Setup
from paralleldg.study.evaluation.contract import ListOfIds, ObjectPerId, OneObject, Switch
from paralleldg.study.evaluation.registry import EVALUATIONS
from paralleldg.study.modules.registry import RESOURCES

ROOT = Path(__file__).parent.parent
PUBLISHED = "results/published"
# The place in the site of each file that is not simply moved out of docs/.
PLACES = {"README.md": "index.md", PUBLISHED: f"{PUBLISHED}/index.md"}
SOURCES = {place: source for source, place in PLACES.items()}
FORMS = {
    Switch: "true or false",
    ListOfIds: "a list of algorithms' ids",
    OneObject: "one object",
    ObjectPerId: "a list of objects, each with an algorithm's `id`",
}
LINK = re.compile(r"(?<=\]\()(?!https?:|#)[^)#]+")


def on_files(files, config):
    """Add the READMEs, the examples and the published results."""
    published = sorted(path for path in (ROOT / PUBLISHED).rglob("*") if path.is_file())
    named = [
        "README.md",
        "LICENSE",
        "CITATION.cff",
        "CONTRIBUTING.md",
        "config/README.md",
        "workflow/README.md",
    ]
    for path in [*(ROOT / name for name in named), *ROOT.glob("examples/*.*"), *published]:
        source = path.relative_to(ROOT).as_posix()
        files.append(File.generated(config, PLACES.get(source, source), abs_src_path=str(path)))
    names = (path.relative_to(ROOT / PUBLISHED).as_posix() for path in published)
    listing = "# Published tables and figures\n\n" + "".join(f"- [{n}]({n})\n" for n in names)
    files.append(File.generated(config, PLACES[PUBLISHED], content=listing))
    return files


def commands(group, words):
    """Yield the reference for each command of a group, in Markdown, from the text of its help."""
    listed = {}
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{words} {name}")
            continue
        context, rows, shared = typer.Context(command), [], {}
        for record in filter(None, (each.get_help_record(context) for each in command.params)):
            if (first := listed.setdefault(record, name)) == name or len(command.params) < 20:
                rows.append(
                    "| `{}` | {} |".format(record[0], html.escape(record[1]).replace("|", "/"))
                )
            else:
                shared[first] = f"It also takes the options of `{first}`."
        yield f"## {words} {name}\n\n{command.help} {' '.join(shared.values())}\n"
        if rows:
            yield "\n".join(["| Argument or option | Meaning |", "|---|---|", *rows, ""])


def key_table(keys, but=Named):
    """Return the description of a config's object and a table of its keys, less those of `but`."""
    schema, rows = schema_of(keys), []
    for name, key in schema["properties"].items():
        if name in but.model_fields:
            continue
        default = json.dumps(key["default"]) if "default" in key else "empty"
        kinds = [key, *key.get("anyOf", ())]
        kinds += [kind["items"] for kind in kinds if "items" in kind]
        choices = ", ".join(f"`{value}`" for kind in kinds for value in kind.get("enum", ()))
        meaning = html.escape(key["description"], False) + f" Values: {choices}." * bool(choices)
        is_required = name in schema.get("required", ())
        rows.append(f"| `{name}` | {'required' if is_required else default} | {meaning} |")
    table = ["| Key | Default | Meaning |", "|---|---|---|", *rows, ""]
    return "\n".join([schema["description"], "", *table])


def config_keys():
    """Yield the reference for every key of a config, from the declarations that check one."""
    for title, keys in ("Top level", Config), ("A setup", Setup), ("A data entry", DataEntry):
        yield f"## {title}\n\n{key_table(keys)}"
    for kind, modules in RESOURCES.items():
        are_algorithms = kind == "structure_learning_algorithms"
        shared = AlgorithmKeys if are_algorithms else Named
        yield f"## `{kind}`\n\n{key_table(shared) if are_algorithms else ''}"
        for name, module in modules.items():
            yield f"### `{name}`\n\n{key_table(module.keys, shared)}"
        theirs = key_table(ModuleKeys if are_algorithms else GeneratorKeys, shared)
        yield f"### A module of Benchpress\n\n{theirs}"
    yield "## `evaluation`\n"
    for name, evaluation in EVALUATIONS.items():
        yield f"### `{name}`\n\n{evaluation.title}. Give {FORMS[type(evaluation.form)]}.\n"
        if hasattr(evaluation.form, "keys"):
            yield key_table(evaluation.form.keys)


REFERENCES = {
    "<!-- commands -->": lambda: commands(typer.main.get_command(app), "paralleldg"),
    "<!-- config keys -->": config_keys,
}


def on_page_markdown(markdown, page, **_):
    """Return a page's text, with each relative link changed from the checkout's to the site's."""
    place = page.file.src_uri
    if place == PLACES[PUBLISHED]:
        return markdown
    source = SOURCES.get(place) or (place if page.file.generated_by else f"docs/{place}")

    def moved(link):
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), link[0]))
        target = PLACES.get(target, target.removeprefix("docs/"))
        return posixpath.relpath(target, posixpath.dirname(place) or ".")

    markdown = LINK.sub(moved, markdown)
    for marker, reference in REFERENCES.items():
        if marker in markdown:
            page.meta["search"] = {"boost": 50}  # so that an option's name leads here first
            markdown = markdown.replace(marker, "\n".join(reference()))
    return markdown
