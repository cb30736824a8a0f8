"""Groups, outcomes and several effects a study."""
