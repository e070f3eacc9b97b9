import pytest
from hypothesis import HealthCheck, settings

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
