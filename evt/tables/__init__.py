"""Files, as people save them, turned into clean tables of claims and policies."""
