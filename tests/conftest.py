from contextlib import ExitStack

import pytest


@pytest.fixture
def make_rig():
    from tests.rig import Rig

    with ExitStack() as stack:
        yield lambda *args, **kwargs: stack.enter_context(Rig(*args, **kwargs))
