#!/bin/sh
# Install paralleldg from /source into /opt/paralleldg. The Dockerfile and paralleldg.def run this.
set -eu
prefix=/opt/paralleldg
python3 -m venv $prefix
$prefix/bin/pip install --quiet --no-cache-dir --constraint /source/constraints.txt "/source[workflow]"

# trilearn requires its documentation and notebook tools, which no study uses.
$prefix/bin/pip uninstall --quiet --yes babel ipython ipywidgets jedi sphinx sphinx-rtd-theme \
    widgetsnbextension pip

# Python imports the module that a .pth file names whenever it starts.
packages=$($prefix/bin/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
cp /source/containers/paralleldg_cpu.py "$packages"
echo "import paralleldg_cpu" >"$packages/paralleldg_cpu.pth"

# Compile for any machine of this architecture, and again with vector code if this one has it.
export PARALLELDG_CACHE_DIR=$prefix/share/paralleldg/cache
NUMBA_CPU_NAME=generic $prefix/bin/paralleldg compile
$prefix/bin/paralleldg compile
chmod -R a+rX $prefix
