"""Bring into the site the files that the pages link to outside `docs/`, and list the commands.

The pages' links are written for a checkout, where `docs/` is one folder among others. The site has
the pages at its top, so these hooks move each link to match.
"""

import html
import posixpath
import re
from pathlib import Path

import typer
from mkdocs.structure.files import File

from paralleldg.cli import app

ROOT = Path(__file__).parent.parent
PUBLISHED = "results/published"
# The place in the site of each file that is not simply moved out of docs/.
PLACES = {"README.md": "index.md", PUBLISHED: f"{PUBLISHED}/index.md"}
SOURCES = {place: source for source, place in PLACES.items()}
COMMANDS = "<!-- commands -->"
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

    if COMMANDS in markdown:
        page.meta["search"] = {"boost": 50}  # so that an option's name leads here first
        reference = commands(typer.main.get_command(app), "paralleldg")
        return markdown.replace(COMMANDS, "\n".join(reference))
    return LINK.sub(moved, markdown)
