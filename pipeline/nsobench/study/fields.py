"""Building blocks of the study file's schema."""

import re
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from nsobench.core.errors import unknown

T = TypeVar("T")


class UnknownKey(ValueError):
    def __init__(self, key: str, known: Any) -> None:
        super().__init__(unknown("key", key, known))
        self.key = key


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            raise ValueError(f"should be a mapping with keys such as {', '.join(list(cls.model_fields)[:3])}")
        for key in data:
            if key not in cls.model_fields:
                raise UnknownKey(key, cls.model_fields)
        return data


def as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _no_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    if isinstance(value, str) and re.search(r"\d[,;]\s*\d", value):
        raise ValueError("should be one number without separators, or a list in brackets")
    return value


def _file_name(name: str) -> str:
    if not re.fullmatch(r"[^./\\\x00-\x1f][^/\\\x00-\x1f]*", name) or len(name.encode()) > 100:
        raise ValueError("a name becomes a file name: no slash, no leading dot, at most 100 bytes")
    return name


def _one_line(text: str) -> str:
    if re.search(r"[\x00-\x1f]", text):
        raise ValueError("should be a single line")
    return text


Some = Annotated[list[T], BeforeValidator(as_list), Field(min_length=1)]
Several = Annotated[list[T], BeforeValidator(lambda value: [] if value is None else as_list(value))]
Whole = Annotated[int, BeforeValidator(_no_truth_value)]
Real = Annotated[float, BeforeValidator(_no_truth_value)]
Count = Annotated[Whole, Field(ge=1, lt=2**62)]
Seed = Annotated[Whole, Field(ge=0, lt=2**62)]
Name = Annotated[str, AfterValidator(_file_name)]
Line = Annotated[str, AfterValidator(_one_line)]
