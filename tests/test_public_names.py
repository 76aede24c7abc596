"""The public names load lazily, and a type checker still sees what they are."""

import ast
import subprocess
import sys
from pathlib import Path

import spikeslab


def test_a_type_checker_is_given_each_name_from_the_module_that_it_loads_from():
    tree = ast.parse(Path(spikeslab.__file__).read_bytes())
    (block,) = (node for node in tree.body if isinstance(node, ast.If))
    declared = {alias.asname: node.module for node in block.body for alias in node.names}
    public = spikeslab._PUBLIC | spikeslab._OPTIONAL
    assert declared.items() <= public.items()
    assert public.keys() - declared.keys() <= {cls for _, cls in spikeslab.METHODS.values()}


def test_importing_the_package_loads_no_library():
    script = "import sys, spikeslab; print({'numpy', 'numba', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
