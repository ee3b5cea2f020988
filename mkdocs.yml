site_name: wearbench
use_directory_urls: false  # so that site/index.html opens without a server
exclude_docs: tools/
hooks: [docs/tools/site_links.py]
watch: [README.md]
extra_css: [site.css]

theme:
  name: readthedocs
  highlightjs: false  # it would come from an outside host
  navigation_depth: 3

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.highlight: {noclasses: true, pygments_style: default, pygments_lang_class: true}
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_options: {returns_multiple_items: false}
            docstring_section_style: list
            heading_level: 2
            members_order: [__all__, source]
            inherited_members: true
            filters: ["!^_"]
            separate_signature: true
            show_signature_annotations: true
            line_length: 88
            show_root_heading: true
            show_source: false
            show_bases: false

nav:
  - Start:
      - Overview: index.md
      - Tutorial: tutorial.md
      - Concepts: concepts.md
      - The command: command.md
  - Make datasets:
      - Config reference: config.md
      - Recipes: recipes.md
      - Hydra: hydra.md
      - The fleet models: models.md
      - Flawed records: records.md
      - The production line: line.md
      - Dataset format: format.md
      - Pictures and exports: exports.md
      - Publishing: publishing.md
  - Score models:
      - Parameter recovery: benchmarking.md
      - Sealed forecasts: forecasts.md
      - Remaining life: remaining-life.md
      - Training data: training.md
      - How much PM: decisions.md
      - When to do PM: timing.md
      - An environment for learning agents: environment.md
      - Studies and the leaderboard: leaderboard.md
      - Reports: reports.md
  - Use real records:
      - Your own data: own-data.md
      - Life data: life-data.md
      - Maintenance logs: logs.md
      - PM advice: advice.md
      - How far to trust an answer: trust.md
      - Condition readings: readings.md
  - Python:
      - From Python: python.md
      - API reference: api.md
  - Background:
      - Validation: validation.md
      - The oracle: oracle.md
      - Speed and scale: speed.md
      - From COSTLEAP: costleap.md
      - Extending: extending.md
