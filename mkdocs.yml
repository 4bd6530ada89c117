site_name: bayesmort
strict: true
use_directory_urls: false # so that site/index.html opens without a server
hooks: [scripts/manual.py]
watch: [README.md, bayesmort, notebooks]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

extra_css: [docs/site.css]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Start: README.md
  - Guide:
      - docs/choosing.md
      - docs/getting-data.md
      - docs/data.md
      - docs/fitting.md
      - docs/forecasts.md
      - docs/intervals.md
      - docs/actuarial.md
      - Assumptions and questions: docs/assumptions.md
      - docs/comparison.md
      - docs/simulation.md
      - Pictures and reports: docs/reports.md
      - docs/files.md
      - docs/limits.md
  - Models:
      - docs/adaptive.md
      - docs/lee-carter.md
      - docs/cohorts.md
      - docs/populations.md
      - docs/fuzzy.md
      - docs/fuzzy-estimators.md
      - docs/dynamic.md
      - docs/switching.md
      - docs/dynamic-estimators.md
      - docs/own-model.md
  - Notebooks:
      - Overview: notebooks/README.md
      - notebooks/01-first-forecast.md
      - notebooks/02-priors-and-diagnostics.md
      - notebooks/03-fuzziness-and-randomness.md
      - notebooks/04-switching-years.md
      - notebooks/05-dynamic-models.md
      - notebooks/06-comparing-models.md
      - notebooks/07-annuities.md
      - notebooks/08-own-model.md
      - notebooks/09-poland.md
      - notebooks/10-own-term.md
      - notebooks/11-after-the-pandemic.md
      - notebooks/12-cohorts.md
      - notebooks/13-men-and-women.md
  - Evidence:
      - docs/results.md
      - docs/published.md
  - Reference:
      - docs/glossary.md
      - docs/bibliography.md
      - docs/api.md
      - docs/model-reference.md
      - models/README.md
      - data/README.md
  - Project:
      - docs/architecture.md
      - docs/densities.md
      - docs/development.md
      - docs/compiler.md
      - CONTRIBUTING.md
      - CHANGELOG.md
