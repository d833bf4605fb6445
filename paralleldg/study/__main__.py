"""Runs a script of `workflow/scripts/`, as the workflow's rules do.

    python -m paralleldg.study SCRIPT --flag value ...

With `--code HASH` before the script, it first checks that this is the paralleldg of that hash.
"""

import sys

from paralleldg.errors import InputError
from paralleldg.provenance import code_digest
from paralleldg.study.run.environment import current_image, other_code_error, prepare_process


def main(words: list[str]) -> None:
    """Run the script that these arguments name. An `InputError` ends it with its message."""
    if not words:
        sys.exit(__doc__)
    prepare_process()  # before any library reads its environment variables
    from paralleldg.study.run.scripts import run_script

    try:
        if words[0] == "--code":
            _, code, *words = words
            if code != code_digest():
                raise other_code_error(str(current_image()))
        run_script(words[0], words[1:])
    except InputError as error:
        sys.exit(f"Error: {error}")


main(sys.argv[1:])
