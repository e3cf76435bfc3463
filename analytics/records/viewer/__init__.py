"""What the record viewer shows: cursor readings, derived traces and decimated waveforms."""
