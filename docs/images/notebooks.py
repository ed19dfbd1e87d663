"""Draw notebook.png and plots.png, the pictures in notebooks.md. It needs Chromium."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import onepass as op

HERE = Path(__file__).resolve().parent
random = np.random.default_rng(0)

pages = op.TopK(5, capacity=50)
pages.update([f"/item/{n}" for n in random.zipf(1.2, 200_000)])
pages.update(["/sale"] * 9_000)  # it comes late, so some of it may have been missed
users = op.Distinct()
users.update(random.integers(0, 90_000, 209_000))
delays = op.KLL(40, seed=0)
delays.update(random.lognormal(4, 0.8, 209_000))

figure = Figure(figsize=(9, 3), layout="constrained")
left, right = figure.subplots(1, 2)
pages.plot(8, ax=left).set(title="TopK(capacity=50)")
delays.plot(ax=right).set(title="KLL(40)", xscale="log", xlabel="ms")
figure.savefig(HERE / "plots.png", dpi=90)

with tempfile.TemporaryDirectory() as folder:
    page = Path(folder, "cells.html")
    body = '<body style="display: flex; gap: 16px; align-items: start">'
    page.write_text(f"<!doctype html>{body}{pages._repr_html_()}{users._repr_html_()}", "utf-8-sig")
    browser = ["chromium", "--headless", "--no-sandbox", "--disable-background-networking"]
    window = [f"--user-data-dir={folder}", "--hide-scrollbars", "--window-size=900,280"]
    shot = f"--screenshot={HERE / 'notebook.png'}"
    subprocess.run([*browser, *window, shot, page.as_uri()], check=True, capture_output=True)
