"""From a record's waveforms to a finding: `dsp`, `measurement`, `diagnosis`, then `fault`."""
