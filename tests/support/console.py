"""What the console's tests share, besides the fixtures in tests/dashboards/conftest.py."""

MARKUP = "<img src=x onerror=alert(1)>"
PHONE = {"width": 380, "height": 800}


def fits(page):
    """Whether the page can be read without scrolling sideways."""
    return page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
