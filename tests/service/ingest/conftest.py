from tests.support.locating import each_fault_is_located_once  # noqa: F401
