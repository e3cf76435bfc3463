"""Between the protocols and the pipeline: one side for samples, one for records."""
