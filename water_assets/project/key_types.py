"""Kinds of value that the keys of several tables take."""

import codecs
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator


def _known_encoding(name: str) -> str:
    try:
        "".encode(name)
    except LookupError:
        raise ValueError(f"{name!r} is not an encoding. Use a name such as cp1252 or shift_jis.") from None
    return codecs.lookup(name).name


Lower = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
OneOrMore = Annotated[tuple[str, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
DateOrder = Annotated[Literal["dmy", "mdy", "ymd"], Lower]
Decimal = Literal[".", ","]
Encoding = Annotated[str, AfterValidator(_known_encoding)]
