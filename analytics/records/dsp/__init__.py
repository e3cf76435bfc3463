"""Signal processing: from samples to the frequency, the steady spans and their phasors."""
