"""The live screen of `plumeline edge`. Results are shown by each subject's `views.py`."""
