"""Plant files in a few lines."""

import tomllib

from statorwatch.service.plant import Plant

# The machine of IEEE C37.101-1993, Annex A. 6780 Ω a phase is 1.1737 µF in all.
ANNEX_A = """
[units.G1]
rated_kv = 22
rated_mva = 974
frequency_hz = 60
capacitance_uf = 1.1737
winding.uniform = true
"""
ANNEX_A_GROUNDING = """
grounding.secondary_resistance_ohm = 0.738
grounding.transformer_ratio = 55.3333
grounding.transformer_secondary_v = 240
"""


def watched(*parts):
    return next(iter(Plant.model_validate(tomllib.loads("\n".join(parts))).watched.values()))


def annex_a(*parts):
    return watched(ANNEX_A, ANNEX_A_GROUNDING, *parts)
