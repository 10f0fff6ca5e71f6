"""A second reading of Dask arrays, for a first pass that the fill must wait for.

If the two passes shared one reading, every chunk would stay in memory between them.
"""

from __future__ import annotations

from typing import Any

from dask.base import clone_key, tokenize
from dask.graph_manipulation import clone
from dask.highlevelgraph import MaterializedLayer


def read_again(arrays: list[Any]) -> list[Any]:
    seed = tokenize(*arrays)
    copies = clone(arrays, seed=seed)
    for layer in (layer for copy in copies for layer in copy.dask.layers.values()):
        if isinstance(layer, MaterializedLayer):
            _finish_renaming(layer.mapping, seed)
    return copies


def _finish_renaming(tasks: Any, seed: str) -> None:
    """Rename the keys inside Dask's task objects, which `clone` leaves as they were."""
    for key, task in tasks.items():
        if hasattr(task, "dependencies") and task.key != key:
            renamed = {old: clone_key(old, seed) for old in task.dependencies}
            tasks[key] = task.substitute(renamed, key=key)
