from leakwise.dsl.model.build import *  # noqa: F403
