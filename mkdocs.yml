site_name: onepass
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: "*.py"
hooks: [docs/reference.py]

theme:
  name: readthedocs
  highlightjs: false  # which would come from the network

markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: null
            extensions: [docs/reference.py:Docstrings]
            inherited_members: true
            merge_init_into_class: true
            show_bases: false
            show_if_no_docstring: true
            show_overloads: false
            show_root_heading: true
            show_source: false

nav:
  - A ten-minute tour: index.md
  - Recipes: recipes.md
  - Commands:
      - command-line.md
      - Terms, conditions and time: asking.md
      - reading-files.md
      - logs.md
      - profiling.md
      - comparing.md
  - The main sketches:
      - choosing.md
      - distinct.md
      - frequencies.md
      - quantiles.md
      - groups-and-windows.md
      - notebooks.md
      - scaling-out.md
  - Other sketches:
      - small-counters.md
      - deletions.md
      - graphs.md
      - datasketches.md
      - privacy.md
      - regression.md
      - sparse-fft.md
      - learning.md
      - streaming-cryptography.md
  - Reference:
      - performance.md
      - Accuracy: accuracy.md
      - limits.md
      - compatibility.md
      - keys.md
      - stored-format.md
      - architecture.md
  - API:
      - onepass: api/onepass.md
      - onepass.linalg: api/onepass.linalg.md
      - onepass.fourier: api/onepass.fourier.md
      - onepass.learning: api/onepass.learning.md
      - onepass.privacy: api/onepass.privacy.md
      - onepass.experimental: api/onepass.experimental.md
