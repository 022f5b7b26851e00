site_name: bbob-noisy-es
site_description: CMA-ES for noisy functions, and benchmarks for any solver
use_directory_urls: false # so that the site also opens from disk
strict: true
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from the network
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
  - Guides:
      - minimize.md
      - objectives.md
      - constraints.md
      - ask-and-tell.md
      - optuna.md
      - own-solver.md
      - workbench.md
  - Methods:
      - algorithms.md
      - auto.md
      - papers/lra.md
      - papers/ra.md
      - papers/ar.md
      - papers/opl.md
      - papers/baselines.md
  - Benchmarks:
      - results.md
      - outliers.md
      - benchmark.md
      - real-problems.md
      - reports.md
      - cluster.md
      - speed.md
  - Reference:
      - reference.md
      - pycma.md
      - checkpoints.md
      - formats.md
  - Development:
      - contributing.md
      - extending.md
