import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

# hypothesis borrows numbers from whichever of our modules are loaded, so that a seeded test's
# cases would depend on the tests that ran before it.
providers._get_local_constants = providers.Constants

# `pytest --hypothesis-profile thorough` searches further, from new seeds.
_common = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("seeded", derandomize=True, **_common)
settings.register_profile("thorough", derandomize=False, max_examples=3000, **_common)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LEAKWISE_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
