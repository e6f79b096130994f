import os

# Progress depends on the clock, and tests read standard error.
os.environ["WDN_PYMOO_PROGRESS"] = "0"
