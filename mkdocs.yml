site_name: paralleldg
site_dir: build/site
use_directory_urls: false
hooks:
  - docs/hooks.py
exclude_docs: |
  hooks.py
  __pycache__/

theme:
  name: material
  font: false
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections

extra_javascript:
  - search.js

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
            heading_level: 2
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } # as on GitHub

validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

nav:
  - Home: index.md
  - Guides:
      - paper.md
      - add-a-sampler.md
      - benchpress.md
      - tutorial.md
  - concepts.md
  - Studies:
      - studies.md
      - comparing.md
      - testing-a-sampler.md
      - config/README.md
      - workflow/README.md
      - containers-and-clusters.md
  - Tables:
      - tables.md
      - input.md
      - choosing.md
      - models.md
      - priors.md
      - results.md
      - groups.md
      - python.md
  - The samplers:
      - methods.md
      - tempered.md
      - spike-slab.md
      - accuracy.md
      - performance.md
      - results/published/index.md
  - Reference:
      - commands.md
      - config-keys.md
      - api.md
      - formats.md
      - upgrading.md
      - development.md
      - CONTRIBUTING.md
