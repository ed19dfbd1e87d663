import ast
import os
import subprocess
import sys
from pathlib import Path

import onepass
from onepass import _native


def run(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment
    )


def test_the_stub_lists_just_what_the_native_module_has():
    stub = ast.parse((Path(onepass.__file__).parent / "_native.pyi").read_text())
    named = [node for node in stub.body if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    named = [node for node in named if not node.name.startswith("_")]  # bases of the stub's own
    constants = {node.target.id for node in stub.body if isinstance(node, ast.AnnAssign)}
    assert {node.name for node in named} | constants == {n for n in dir(_native) if n[0] != "_"}
    for node in named:
        members = {member.name for member in node.body if isinstance(member, ast.FunctionDef)}
        assert members <= set(dir(getattr(_native, node.name)))


def test_nothing_heavier_than_numpy_loads_until_it_is_needed():
    code = "import sys; from onepass import *; Distinct().update([1]); print(*sys.modules)"
    loaded = set(run(code).stdout.split())
    assert "numpy" in loaded
    assert not loaded & {"pyarrow", "rich", "click", "scipy", "pandas", "matplotlib", "dask"}


def test_the_cpu_variant_can_be_capped():
    code = "from onepass._native import CPU; print(CPU)"
    assert run(code, ONEPASS_CPU="baseline").stdout == "baseline\n"
    assert "must be baseline, avx2 or avx512" in run(code, ONEPASS_CPU="fast").stderr
