"""A yardstick: the obvious loop."""

from datetime import datetime
from typing import Literal

import pydantic


class Record(pydantic.BaseModel):
    type: Literal["errors"]
    connection: str
    time: datetime
    direction: Literal["near", "far"] = "near"
    errored_blocks: int = pydantic.Field(ge=0)


class PlainLoop:
    """pydantic for each record and the ten-second rule in a dict. It stores nothing."""

    def __init__(self):
        self.states = {}

    def feed(self, message):
        for line in message.splitlines():
            record = Record.model_validate_json(line)
            key = (record.connection, record.direction)
            state = self.states.get(key)
            if state is None:
                state = self.states[key] = {"up": True, "run": 0, "seconds": 0}
            state["seconds"] += 1
            state["run"] = state["run"] + 1 if (record.errored_blocks >= 2_400) == state["up"] else 0
            if state["run"] == 10:
                state["up"], state["run"] = not state["up"], 0
