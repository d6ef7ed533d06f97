"""Finds Chromium for the browser tests, or installs it."""

import os
import shutil
import subprocess
import sys

from browser import find_chromium

APT = "apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq chromium"

if not find_chromium() and shutil.which("apt-get") and os.geteuid() == 0:
    subprocess.run(APT, shell=True, check=False, stdout=subprocess.DEVNULL)
if not find_chromium():
    subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], check=False)
print(f"Chromium: {find_chromium() or 'not found; install it, or set RAINSPREAD_CHROMIUM to its path'}")
