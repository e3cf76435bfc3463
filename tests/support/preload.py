"""Imported once by the process that `processes` forks from, so that no child pays for it."""

import gc
import importlib
import pkgutil

import apprise

import statorwatch.service

for module in pkgutil.walk_packages(statorwatch.service.__path__, "statorwatch.service."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
# The product imports these only when it first needs them.
for name in (
    "asyncssh",
    "asyncua",
    "influxdb_client",
    "paho.mqtt.client",
    "pymodbus.client",
    "pytest",
):
    importlib.import_module(name)
apprise.Apprise().add("json://127.0.0.1")  # loads its plug-ins, and sends nothing
gc.freeze()  # or each child would copy every page of memory just to look for garbage
