"""What the engine asks of each model."""

from typing import Any, Protocol

from ...kernels.arrays import Floats

Stores = dict[str, Any]  # plain arrays, in every model whose state is stored


class Model(Protocol):
    """Constants only: all that changes is in the stores, whose last axis is cells or reaches."""

    def start(self, soil: Floats | None = None) -> Stores:
        """The stores of a cold start, or those that go with the given (3, cell) soil tanks."""

    def advance(self, stores: Stores, rain: Floats) -> Floats:
        """Take in (step, cell) rain, changing `stores` in place, and give the index per step.

        Missing rain counts as none, and that step's index is NaN there.
        """
