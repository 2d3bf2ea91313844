"""Our own designs, and the front doors: `design_precoder`, `design_link` and `design_mixed`."""
