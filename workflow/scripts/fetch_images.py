"""Download the container images of other programs, unless they are on disk already."""

import os
from pathlib import Path

from paralleldg.errors import InputError
from paralleldg.files import write_text
from paralleldg.study.run.images import fetch_image


def main(images: dict[str, str], output: Path, required: bool = False) -> None:
    """Fetch each image from its address to its file. The empty file `output` marks the attempt.

    Unless the images are `required`, a failure only makes the runs that need the image fail.
    """
    for address, file in images.items():
        try:
            if not os.path.exists(file):
                fetch_image(address, file)
        except InputError as error:
            if required:
                raise
            print(error)
    write_text(output, "")
