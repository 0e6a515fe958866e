"""From a problem to a checked answer, or to a diagnosis of why there is none."""
