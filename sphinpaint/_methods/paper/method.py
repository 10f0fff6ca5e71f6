"""`method="isotropic"` and `method="anisotropic"`."""

from __future__ import annotations

from ..._inputs.gaps import Gaps
from ..._inputs.grid import Grid
from ..._inputs.options import Options, one_of
from ..groups import GroupedMethod
from ..method import Frame, Halo
from ..orders import FillInOrder
from .model import PaperModel, paper_halo


class PaperMethod(GroupedMethod):
    accepts = frozenset({"order=0", "order", "chunks"})

    def __init__(self, name: str, is_anisotropic: bool) -> None:
        self.name, self.is_anisotropic = name, is_anisotropic

    def halo(self, grid: Grid, limit: float, step: float) -> Halo:
        return Halo(*paper_halo(grid, limit, step, self.is_anisotropic))

    def model(self, gaps: Gaps, grid: Grid, options: Options) -> PaperModel:
        return PaperModel(gaps, grid, options, self.is_anisotropic)

    def engine(self, gaps: Gaps, frame: Frame, options: Options) -> FillInOrder:
        return self.model(gaps, frame.grid, options).fill


ISOTROPIC = PaperMethod("isotropic", is_anisotropic=False)
ANISOTROPIC = PaperMethod("anisotropic", is_anisotropic=True)
PAPER_METHODS = {method.name: method for method in (ISOTROPIC, ANISOTROPIC)}


def paper_method_named(name: object) -> PaperMethod:
    return PAPER_METHODS[one_of("method", name, PAPER_METHODS)]
