"""Following the advice in a message, exactly as it is printed."""

import ast
import re

_ARGUMENT = re.compile(r"""\b([a-z_]+)=(True|False|'[^']*'|"[^"]*"|\[[^\]]*\])""")


def following(message):
    """Return the first remedy in a message for a Python caller, as keyword arguments."""
    name, value = _ARGUMENT.search(message).groups()
    return {name: ast.literal_eval(value)}
