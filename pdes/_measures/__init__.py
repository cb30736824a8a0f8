"""One record a measure, and the forms and scales that the records name."""
