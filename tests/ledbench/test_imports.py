import gc

import pytest

from ledbench.imports import lasting_imports


def test_garbage_is_still_collected_after_an_import_that_failed():
    with pytest.raises(ImportError), lasting_imports():
        import ledbench.absent  # noqa: F401
    assert gc.isenabled()


def test_with_nothing_new_imported_nothing_is_kept_for_ever():
    frozen = gc.get_freeze_count()
    with lasting_imports():
        import ledbench.main  # noqa: F401
    assert gc.get_freeze_count() <= frozen
