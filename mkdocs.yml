site_name: pdes
site_description: Meta-analysis for pandas
exclude_docs: "*.py"
theme:
  name: readthedocs
  highlightjs: false
extra_css: [site.css]
validation:
  anchors: warn
  omitted_files: warn
nav:
  - Getting started: index.md
  - sheets.md
  - columns.md
  - preparing.md
  - effects.md
  - reported.md
  - choosing.md
  - crossover.md
  - comparable.md
  - planning.md
  - review.md
  - reports.md
  - command-line.md
  - metafor.md
  - methods.md
  - performance.md
  - reference.md
  - contributing.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            members_order: source
            filters: ["!^_"]
            docstring_section_style: list
