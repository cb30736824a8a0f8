"""Reviews simulated with a fit's own studies, to see how often its intervals cover."""
