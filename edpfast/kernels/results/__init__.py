"""From a solution back to the rows of the case: outputs, flows, prices and shadow prices."""
