"""From the measurements of a ground fault to the estimator's evidence, and its finding."""
