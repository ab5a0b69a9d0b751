"""The base of every table of options that a user can write."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator


class Options(BaseModel):
    """Immutable and finite, and strict about unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _truth_is_no_number(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool) and cls.model_fields[str(info.field_name)].annotation is not bool:
            raise ValueError("this key takes a value, not true or false")
        return value


def _divides_a_second(step_s: float) -> float:
    if abs(round(1 / step_s) * step_s - 1) > 1e-6:
        raise ValueError("the step must divide one second, as 0.2, 0.1 and 0.05 do")
    return step_s


Step = Annotated[float, Field(ge=0.001, le=0.25), AfterValidator(_divides_a_second)]
