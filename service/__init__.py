"""The plant file, pipeline, store, HTTP API and command line."""
