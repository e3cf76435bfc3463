"""Historian exports, as people save them."""
