"""When a frame-relay link counts as failed (Q.933 Annex A, table A.1)."""

from typing import Self

from pydantic import Field, model_validator

from monitor.config.values import Section


class Lmi(Section):
    n392: int = Field(
        default=3, ge=1, le=10, description="Unanswered enquiries that fail a link, and answers that restore it."
    )
    n393: int = Field(default=4, ge=1, le=10, description="How many of the last enquiries are looked at.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.n392 > self.n393:
            raise ValueError("`n392` cannot be above `n393`")
        return self
