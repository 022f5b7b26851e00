"""The count of a search's evaluations."""

from dataclasses import dataclass

from ..support.schema import saved


@saved("evaluation-budget")
@dataclass
class Budget:
    total: int
    reserved: int = 0  # for the final choice and value
    spent: int = 0  # asked for, and so no longer available
    done: int = 0  # known to have been made

    @property
    def left(self) -> int:
        return self.total - self.spent

    def spend(self, evaluations: int) -> None:
        """These were asked for. `complete` follows when their values come."""
        self.spent += evaluations

    def complete(self, evaluations: int) -> None:
        self.done += evaluations

    def charge(self, evaluations: int) -> None:
        """Both at once."""
        self.spent += evaluations
        self.done += evaluations
