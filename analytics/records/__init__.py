"""From a record's waveforms to a finding."""
