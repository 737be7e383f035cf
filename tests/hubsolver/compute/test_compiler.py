"""The cache of compiled kernels."""

import pytest

from tests.processes import ROOT, answer

pytestmark = pytest.mark.system

BRAZIL = ROOT / "examples/brazil"


def test_a_damaged_cache_is_compiled_again(tmp_path):
    evaluate = ("evaluate", BRAZIL, "--hubs", "Recife")
    env = {"NUMBA_CACHE_DIR": str(tmp_path)}
    cost = answer(*evaluate, env=env)["cost"]
    for pattern, damage in (
        ("*.nbi", lambda _: b""),
        ("*.nbc", lambda code: code[:999] + bytes(999) + code[1998:]),
    ):
        (file,) = tmp_path.rglob(pattern)
        file.write_bytes(damaged := damage(file.read_bytes()))
        assert answer(*evaluate, env=env)["cost"] == cost
        assert file.read_bytes() != damaged
