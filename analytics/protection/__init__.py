"""The relay elements and schemes of IEEE C37.101-1993, clause 6, as advice."""
