"""Settings shared by the tests and the notebooks. This file may import nothing but pytest."""

import functools
import os

os.environ.pop("STNOISE_SCHEDULER", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run one process on each core


def pytest_runtest_setup(item):
    """Have nbval judge the film and the sliders by the digest in their text, as it does a figure.

    Their HTML holds a picture, whose bytes change with the version of Matplotlib.
    """
    tags = item.cell.metadata.get("tags", ()) if hasattr(item, "cell") else ()
    if "film" in tags or "explorer" in tags:
        skipped = (*item.parent.skip_compare, "text/html")
        item.compare_outputs = functools.partial(item.compare_outputs, skip_compare=skipped)
        # An explorer is also tagged nbval-ignore-output, for copies that lack this file.
        item.options["check"] = item.parent.compare_outputs
