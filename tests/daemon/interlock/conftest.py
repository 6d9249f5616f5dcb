from tests.support.guarded import guarded  # noqa: F401
