import numpy as np
import pytest

from onepass.privacy import noise


@pytest.fixture(autouse=True)
def repeatable_noise(request, monkeypatch):
    """The library has no way to seed its noise, so the tests replace its source."""
    if "real_noise" not in request.fixturenames:
        bits = np.random.PCG64(0)
        monkeypatch.setattr(noise, "urandom", lambda size: bits.random_raw(size // 8).tobytes())


@pytest.fixture
def real_noise():
    """Leave the operating system's randomness in place."""
