"""The findings as JSON, tables and study files."""
