"""The commissioning checklist: what a healthy record says of the plant file."""
