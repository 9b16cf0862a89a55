"""The work limit. It counts steps and not seconds, so the same question always gets the same answer."""

# A step is about what it costs to expand one state of the simplest diagram.
DEFAULT_WORK_LIMIT = 3_000_000


class OutOfWork(Exception):
    """The limit is reached. Whoever catches this gives bounds, or says that a list is incomplete."""


class Budget:
    def __init__(self, steps: float = float("inf")) -> None:
        self.left = steps

    def spend(self, steps: float) -> None:
        self.left -= steps
        if self.left < 0:
            raise OutOfWork
