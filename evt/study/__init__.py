"""Settings, the pipeline and its result."""
