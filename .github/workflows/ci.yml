name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install R, for the test of a module that is written in it
        run: sudo apt-get update && sudo apt-get install --yes --no-install-recommends r-base-core
      - run: .ci/run

  image:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: docker build --file containers/Dockerfile --tag paralleldg .
      - run: docker run --rm paralleldg paralleldg --version
