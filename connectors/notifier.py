"""Alerts to any Apprise target."""

import logging

from ..analytics.errors import InputError


class Notifier:
    def __init__(self, url: str) -> None:
        import apprise

        # Its messages quote URLs, and for most services the URL is the secret.
        logging.getLogger("apprise").disabled = True
        logging.getLogger("urllib3").setLevel(logging.CRITICAL)
        asset = apprise.AppriseAsset(app_id="Statorwatch", app_desc="Statorwatch", async_mode=False)
        self._apprise = apprise.Apprise(asset=asset)
        if not self._apprise.add(url):
            raise InputError("is not a URL that Apprise knows, such as json://host/path")

    def send(self, title: str, body: str, priority: str) -> bool:
        """Blocks until the target answers; false if it did not take the alert."""
        from apprise import NotifyFormat, NotifyType

        kinds = {"critical": NotifyType.FAILURE, "high": NotifyType.WARNING}
        kind = kinds.get(priority, NotifyType.INFO)
        # Declared as text, it is escaped for targets that would read it as HTML.
        sent = self._apprise.notify(body, title, notify_type=kind, body_format=NotifyFormat.TEXT)
        return bool(sent)
