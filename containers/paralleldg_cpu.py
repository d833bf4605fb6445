"""Tell Numba which of the image's two builds of the samplers suits this machine.

Left alone, Numba would ask for this exact CPU, and so compile everything again.
"""

import os
from pathlib import Path

_X86_64_V3 = {"avx", "avx2", "bmi1", "bmi2", "f16c", "fma", "abm", "movbe", "xsave"}

_has_vectors = set(Path("/proc/cpuinfo").read_text().split()) >= _X86_64_V3
os.environ.setdefault("NUMBA_CPU_NAME", "x86-64-v3" if _has_vectors else "generic")
os.environ.setdefault("NUMBA_CPU_FEATURES", "")
