import os

import matplotlib
from hypothesis import settings

matplotlib.use("Agg")

# Property tests are quick and draw the same examples in every run.
settings.register_profile("seeded", derandomize=True, max_examples=30, deadline=None, database=None)
settings.load_profile("seeded")

# No test may download anything; the download tests lift this for their loopback server.
os.environ["TAILRISK_OFFLINE"] = "1"
os.environ["TAILRISK_WORKERS"] = "1"
