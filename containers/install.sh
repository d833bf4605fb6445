#!/bin/sh
# Install paralleldg from /source into /opt/paralleldg. The Dockerfile and paralleldg.def run this.
set -eu
prefix=/opt/paralleldg
python3 -m venv $prefix
$prefix/bin/pip install --quiet --no-cache-dir --constraint /source/constraints.txt "/source[workflow]"

# trilearn requires its documentation and notebook tools, which no study uses.
$prefix/bin/pip uninstall --quiet --yes babel ipython ipywidgets jedi sphinx sphinx-rtd-theme \
    widgetsnbextension pip

# A generic CPU target lets the compiled samplers load on any machine of this architecture.
NUMBA_CPU_NAME=generic PARALLELDG_CACHE_DIR=$prefix/share/paralleldg/cache $prefix/bin/paralleldg compile
chmod -R a+rX $prefix
