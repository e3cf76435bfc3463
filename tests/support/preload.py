"""Imported once by the process that `processes` forks from, so that no child pays for it."""

import gc
import importlib
import pkgutil

import apprise

import statorwatch.service
from statorwatch.service.plant import load_plant
from tests.support.files import EXAMPLE_PLANT

# The product and its libraries import these only when they first need them.
LATE_IMPORTS = (
    "anyio._backends._asyncio",
    "asyncssh",
    "asyncua",
    "influxdb_client",
    "numpy.ma",
    "paho.mqtt.client",
    "pymodbus.client",
    "uvicorn.protocols.http.auto",
)

gc.disable()  # importing leaves no garbage that is worth the search
for module in pkgutil.walk_packages(statorwatch.service.__path__, "statorwatch.service."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
for name in (*LATE_IMPORTS, "pytest"):
    importlib.import_module(name)
load_plant(EXAMPLE_PLANT)  # builds the plant file's validators
apprise.Apprise().add("json://127.0.0.1")  # loads its plug-ins, and sends nothing
gc.freeze()  # or each child would copy every page of memory just to look for garbage
gc.enable()
