# Build from the repository's root:
#   docker build -f containers/Dockerfile -t paralleldg .
# BASE is any image with Python 3.11 or later, its venv module and bash.
ARG BASE=docker.io/library/python:3.11-slim-bookworm

FROM ${BASE} AS base
# USER gives a name to a user id that the image does not know.
ENV PATH=/opt/paralleldg/bin:/usr/local/bin:/usr/bin:/bin \
    LANG=C.UTF-8 \
    USER=paralleldg

FROM base AS build
COPY . /source
RUN sh /source/containers/install.sh

FROM base
COPY --from=build /opt/paralleldg /opt/paralleldg
RUN mkdir /study && chown 1000:1000 /study
USER 1000:1000
WORKDIR /study
CMD ["paralleldg", "--help"]
