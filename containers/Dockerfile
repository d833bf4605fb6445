# Build from the repository's root:
#   docker build -f containers/Dockerfile -t paralleldg .
# BASE is any image with Python 3.11 or later, its venv module and bash.
ARG BASE=docker.io/library/python:3.11-slim-bookworm

FROM ${BASE} AS base
# A generic CPU target lets the compiled samplers load on any machine of this architecture.
# USER gives a name to a user id that the image does not know.
ENV PATH=/opt/paralleldg/bin:/usr/local/bin:/usr/bin:/bin \
    PARALLELDG_CACHE_DIR=/opt/paralleldg/cache \
    NUMBA_CPU_NAME=generic \
    LANG=C.UTF-8 \
    USER=paralleldg

FROM base AS build
COPY . /source
# trilearn requires its documentation and notebook tools, which no study uses.
RUN python3 -m venv /opt/paralleldg \
    && pip install --quiet --no-cache-dir --constraint /source/constraints.txt "/source[workflow]" \
    && pip uninstall --quiet --yes babel ipython ipywidgets jedi sphinx sphinx-rtd-theme \
        widgetsnbextension pip \
    && paralleldg compile \
    && chmod -R a+rX /opt/paralleldg

FROM base
COPY --from=build /opt/paralleldg /opt/paralleldg
RUN mkdir /study && chown 1000:1000 /study
USER 1000:1000
WORKDIR /study
CMD ["paralleldg", "--help"]
