"""Sphinx's settings."""

from sphinx.util.docutils import SphinxDirective

import sphinpaint
from sphinpaint._methods.table import METHODS

project = "sphinpaint"
copyright = "2026, the sphinpaint developers"
release = sphinpaint.__version__

extensions = ["sphinx.ext.autodoc", "numpydoc", "sphinx_gallery.gen_gallery"]
exclude_patterns = ["_build", "examples"]
default_role = "py:obj"
html_theme = "furo"
html_title = "sphinpaint"

autodoc_typehints = "none"
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "download_all_examples": False,
    "write_computation_times": False,
}

FEATURES = {
    "order": "``order``",
    "guide": "``guide``",
    "return_std": "``return_std``",
    "coordinates": "Uneven steps",
    "places": "Meshes",
    "chunks": "In chunks",
}


class TableOfMethods(SphinxDirective):
    """Show what each method accepts, from the package's own table."""

    def run(self):
        rows = [["Method", "Spatial axes", "Keeps the dtype", *FEATURES.values()]]
        for name, method in METHODS.items():
            answers = [not method.blends, *(feature in method.accepts for feature in FEATURES)]
            axes = " ".join(map(str, method.ndims))
            rows.append([f"``{name}``", axes, *("yes" if answer else "" for answer in answers)])
        lines = "".join(f"   {','.join(row)}\n" for row in rows)
        return self.parse_text_to_nodes(f".. csv-table::\n   :header-rows: 1\n\n{lines}")


def setup(app):
    app.add_directive("table-of-methods", TableOfMethods)
