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
  - review.md
  - Read a sheet:
      - sheets.md
      - columns.md
      - preparing.md
  - Get effects:
      - reported.md
      - effects.md
      - choosing.md
      - crossover.md
      - comparable.md
  - Pool them:
      - pooling.md
      - moderators.md
      - dependent.md
      - network.md
      - cautions.md
      - checking.md
  - Present them:
      - reports.md
      - command-line.md
  - Look up:
      - metafor.md
      - methods.md
      - performance.md
      - reference.md
      - plans.md
      - contributing.md
