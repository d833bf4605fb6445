"""Spelling the options in a message as its reader would type them.

Messages are written with the command's flags, such as `--model copula`. A Python caller is shown
the arguments that do the same, such as `model='copula'`.
"""

import re
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

_SWITCHES = "transpose|drop-missing|differences|raw|header|row-names|levels-row"
_CHOICES = "model|sampler|encoding"
_OTHERS = (
    "columns|exclude|adjust-for|weights|missing-values|level-order|log-ratio|skip-lines|sheet"
    "|delimiter|decimal|observations|pseudo-obs|prior|scale|nominal|composition|by"
)
# A value as `as_flag` quotes it. It does not take in the punctuation that follows it.
_VALUE = r"""(?:(?:'[^']*'|"'")+|[^\s']*[^\s'.,;:)]|[.,])"""
_OPTION = re.compile(
    r"(?<![\w-])(?:'[^']*'"  # a user's own text, which is left as it is
    rf"|--(?P<off>no-)?(?P<switch>{_SWITCHES})\b"
    rf"|--(?P<name>{_CHOICES}|{_OTHERS})"
    rf"(?:=(?P<values>{_VALUE}(?: --(?P=name)={_VALUE})*)"
    r"| (?P<choice>gaussian|copula|discrete|auto|tempered|mpl|spike-slab|latin-1|N)\b|\b))"
    r"(?P<more> (?=--))?"
)
_in_shell = False


@contextmanager
def in_shell() -> Iterator[None]:
    """Within the context, messages are for a user of the command, and keep their flags."""
    global _in_shell
    before = _in_shell
    _in_shell = True
    try:
        yield
    finally:
        _in_shell = before


def either(command: str, python: str) -> str:
    """Return the text for a user of the command, or that for a Python caller."""
    return command if _in_shell else python


def as_flag(flag: str, values: Sequence[str]) -> str:
    """Return a command-line option with these values, quoted as it would be typed in a shell.

    The values are joined by commas. If any value has a comma of its own, the flag is repeated
    for each value instead.
    """
    groups = values if any("," in value for value in values) else [",".join(values)]
    return " ".join(f"{flag}={_quoted(group)}" for group in groups)


def _quoted(value: str) -> str:
    """Quote a value if a shell needs that, or if its end could be taken for punctuation."""
    quoted = shlex.quote(value)
    return f"'{value}'" if quoted == value and value[-1] in ".,:" else quoted


def spelt(message: str) -> str:
    """Return a message with its flags turned into arguments, unless it is for the command."""
    return message if _in_shell else _OPTION.sub(_as_argument, message)


def _as_argument(option: re.Match[str]) -> str:
    """Return the Python argument for one flag that `_OPTION` has matched."""
    flag = option["switch"] or option["name"]
    if not flag:
        return option[0]
    name = flag.replace("-", "_")
    separator = ", " if option["more"] else ""
    if option["switch"]:
        return f"{name}={not option['off']}{separator}"
    if option["choice"]:
        return f"{name}={'N' if option['choice'] == 'N' else repr(option['choice'])}{separator}"
    if not option["values"]:
        return f"`{name}`{separator}"
    first, *later = shlex.split(option["values"])
    values = [first, *(each.partition("=")[2] for each in later)]
    return f"{name}={values if later else first!r}{separator}"
