"""The 50-year counts by frame and prefecture: the most 5 km cells that count together."""

import numpy as np
import pandas as pd

from ....kernels.arrays import Array
from ....pipeline.rules.editions import FIFTY_YEAR_TESTS
from ....pipeline.rules.findings import Findings
from ....pipeline.rules.rulebook import Rulebook
from .layers import any_estimated
from .page import Data


class Counts:
    def __init__(self, book: Rulebook) -> None:
        self.book, by_test = book, book.examiner.thresholds
        self.tests = [t for t in FIFTY_YEAR_TESTS if t in by_test and by_test[t].reachable.any()]
        self.of_area, self.codes = pd.factorize(book.region.areas["prefecture_code"], sort=True)
        # By area: each test's count, and last whether any is in doubt.
        self.most = np.zeros((len(self.of_area), len(self.tests) + 1), np.int32)
        self.frames: list[Array] = []

    def add(self, findings: Findings, steps: slice) -> None:
        for number, test in enumerate(self.tests):
            position, most = self.book.examiner.position[test], self.most[:, number]
            np.maximum(most, findings.evidence_of(position)["cells"][steps].max(axis=0), out=most)
            self.most[:, -1] |= findings.doubtful[steps, position].any(axis=0)

    def close_frame(self) -> None:
        self.frames.append(self._by_prefecture(self.most))
        self.most[:] = 0

    def data(self) -> Data:
        by_test, deciding = self.book.examiner.thresholds, [r.test for r in self.book.edition.rules]
        tests = [
            {
                "criterion": test.criterion,
                "needed": test.together,
                "decides": test in deciding,
                "estimated": any_estimated(by_test[test]),
                "assessed": self._by_prefecture(by_test[test].reachable),
            }
            for test in self.tests
        ]
        return {"prefectures": self.codes.tolist(), "values": np.stack(self.frames), "tests": tests}

    def _by_prefecture(self, by_area: Array) -> Array:
        most = np.zeros((len(self.codes), *by_area.shape[1:]), by_area.dtype)
        np.maximum.at(most, self.of_area, by_area)
        return most
