"""The generator of data from parameters."""

from typing import Annotated

from pydantic import Field

from paralleldg.study.config.keys import Count, Named
from paralleldg.study.modules.contract import Module


class Iid(Named):
    """`n` independent rows."""

    n: Annotated[Count, Field(ge=2)]
    standardized: bool = False


IID = Module(name="iid", keys=Iid)
