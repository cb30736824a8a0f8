"""A review as lines of text, a figure, a report, and changes since an earlier run."""
