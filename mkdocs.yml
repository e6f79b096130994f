site_name: wdn-pymoo
# The README is the first page, and pages link to the examples beside it.
docs_dir: .
site_dir: build/site
exclude_docs: |
  /*/
  !/docs/
  !/notebooks/
  !/problems/
  !/algorithms/
  !/decision/
  __pycache__/
  # The theme's own files pass through this list too.
  !/css/
  !/js/
  !/img/
theme: readthedocs
extra_css: [docs/site.css]
hooks: [docs/hooks.py]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - same-dir
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            # Docstrings name the keywords that ** takes, which no signature shows.
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            # What the reference shows is a promise, so it leaves out what only the package calls.
            filters:
              - "!^(_|is_|has_)"
              - "!^(prepare|resolutions|finished|view|outline|today|headline|facts|front_tables|rounded)$"
              - "!^(rows_per_task|in_slices|of|fly|checked_values|with_catalog|added_to|variables_after|under)$"
              - "!^(do|setup|next|variables|price|ids|margin|violation|eased|when|finding|audit|trimmed)$"
              - "!^(obstacles|disagreements|free_pattern_ids|rules_on|epanet_bytes)$"
            merge_init_into_class: true
            show_root_heading: true
            show_source: false
nav:
  - Start:
      - README.md
      - docs/tutorial.md
      - docs/glossary.md
      - docs/criteria.md
  - Jobs:
      - docs/check.md
      - docs/sizing.md
      - docs/rehabilitation.md
      - docs/pumping.md
      - docs/design.md
      - docs/bursts.md
      - docs/leakage.md
      - docs/plans.md
      - docs/shortage.md
      - docs/staged.md
      - docs/decisions.md
  - Research:
      - docs/algorithms.md
      - docs/compare.md
      - docs/papers.md
      - docs/benchmarks.md
  - Reference:
      - docs/command-line.md
      - docs/inputs.md
      - docs/studies.md
      - docs/figures.md
      - docs/hydraulics.md
      - docs/troubleshooting.md
      - docs/own-model.md
      - docs/api.md
      - docs/architecture.md
      - CHANGELOG.md
