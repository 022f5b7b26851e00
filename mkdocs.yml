site_name: bbob-noisy-es
site_description: Benchmarks for noisy optimisers, and CMA-ES for noisy functions
use_directory_urls: false # so that the site also opens from disk
strict: true
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from the network
hooks: [post/leaderboard.py]
extra_css: [tables.css]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 2
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_signature_annotations: false
            separate_signature: true
            merge_init_into_class: true
            members_order: source
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
nav:
  - index.md
  - Benchmark and report:
      - benchmark.md
      - reports.md
      - real-problems.md
      - cluster.md
  - Your own method:
      - own-solver.md
      - extending.md
      - workbench.md
  - Minimise your function:
      - minimize.md
      - objectives.md
      - constraints.md
      - ask-and-tell.md
      - checkpoints.md
      - optuna.md
      - pycma.md
  - Methods and results:
      - algorithms.md
      - results.md
      - outliers.md
      - speed.md
      - auto.md
      - papers/lra.md
      - papers/ra.md
      - papers/ar.md
      - papers/opl.md
      - papers/baselines.md
  - Reference:
      - reference.md
      - formats.md
      - contributing.md
