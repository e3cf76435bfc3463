"""`study`: the parameters that only the settings study needs."""

import math
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ...analytics.generator.grounding import Method
from ...connectors.settings import NotNegative, Number, Positive, Section

PerUnit = Annotated[Positive, Field(le=1)]
_Sizes = Annotated[list[Annotated[Positive, Field(le=30)]], Field(min_length=1, max_length=2)]


class BusStudy(Section):
    fault_current_a: Positive = 400.0
    # Twice the capacitive current leaves room for more cable (C62.92.3, clause 6.2.2.1).
    current_ratio: Annotated[Number, Field(ge=0.1, le=20)] = 2.0

    @property
    def fields(self) -> dict[str, Any]:
        return {"wanted_fault_a": self.fault_current_a, "current_ratio": self.current_ratio}


class StepUp(Section):
    high_kv: Annotated[Positive, Field(le=1200)]
    interwinding_nf: Annotated[Positive, Field(le=1000)]
    # With equal zero- and positive-sequence impedances, a ground fault leaves a third.
    zero_sequence_pct: Annotated[Positive, Field(le=100)] = 100 / 3


class GeneratorStudy(BusStudy):
    current_ratio: Annotated[Number, Field(ge=0.1, le=20)] = 1.0
    winding_capacitance_uf: Positive | None = None
    third_harmonic_pct: (
        Annotated[_Sizes, BeforeValidator(lambda v: v if isinstance(v, list) else [v])] | None
    ) = None
    subtransient_pu: PerUnit | None = None
    zero_sequence_pu: PerUnit | None = None
    system_fault_a: NotNegative = 0.0
    step_up: StepUp | None = None

    def check(self, method: Method, capacitance_uf: float | None) -> None:
        if (self.winding_capacitance_uf or 0) > (capacitance_uf or 0):
            raise ValueError("study.winding_capacitance_uf cannot be more than capacitance_uf")
        if method == Method.LOW_INDUCTANCE and not (self.subtransient_pu and self.zero_sequence_pu):
            raise ValueError("grounding.method IV needs study.subtransient_pu and zero_sequence_pu")

    @property
    def fields(self) -> dict[str, Any]:
        step_up, winding_uf = self.step_up, self.winding_capacitance_uf
        zero_v = step_up and step_up.high_kv * 1e3 / math.sqrt(3) * step_up.zero_sequence_pct / 100
        return super().fields | {
            "winding_capacitance_f": winding_uf and winding_uf * 1e-6,
            "third_harmonic_pu": tuple(percent / 100 for percent in self.third_harmonic_pct or ()),
            "subtransient_pu": self.subtransient_pu,
            "zero_sequence_pu": self.zero_sequence_pu,
            "system_fault_a": self.system_fault_a,
            "coupling": step_up and (zero_v, step_up.interwinding_nf * 1e-9),
        }
