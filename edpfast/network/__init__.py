"""From a case and one call's changes to the kernels' arrays. MATPOWER's columns end here."""
