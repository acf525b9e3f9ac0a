"""Drafts a campaign file from a user's files: `plumeline init`."""
