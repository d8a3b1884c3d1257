"""Users' sentences with values filled in."""

import re
from collections.abc import Mapping

from prvem.exceptions import InputError, unknown


def filled(text: str, values: Mapping[str, str]) -> str:
    """One line, with each {name} replaced. {{name}} stands for {name} itself."""

    def value(found: re.Match[str]) -> str:
        if found[1] and found[3]:
            return f"{{{found[2]}}}"
        if found[2] not in values:
            raise InputError(unknown("name in braces", found[2], values))
        return found[1] + values[found[2]] + found[3]

    return re.sub(r"(\{?)(?<![_^])\{([A-Za-z]\w*)\}(\}?)", value, " ".join(text.split()))
