"""The steps of the pipeline, and what each finds."""
