# `make docs` gathers the pages in build/manual, laid out as in the repository, so that the same
# links work on the site and in plain Markdown.
site_name: hubsweep
docs_dir: ../build/manual
site_dir: ../build/site
use_directory_urls: false
strict: true
theme: {name: readthedocs, highlightjs: false, navigation_depth: 2}
extra_css: [docs/site.css]
validation: {anchors: warn, unrecognized_links: warn, omitted_files: warn}
not_in_nav: |
  /conf/
  /examples/
nav:
  - Home: README.md
  - Concepts: docs/concepts.md
  - Tutorials:
      - docs/tutorials/tune.md
      - docs/tutorials/own-model.md
      - docs/tutorials/own-solver.md
      - docs/tutorials/plan.md
  - Planning:
      - docs/input.md
      - docs/solver.md
      - docs/planning.md
      - docs/fleet.md
      - docs/single.md
      - docs/model.md
  - Experiments:
      - docs/studies.md
      - docs/sweeping.md
      - docs/own-model.md
      - docs/own-solver.md
      - docs/tuning.md
      - docs/paper.md
      - docs/replication.md
      - docs/production.md
      - docs/mlflow.md
      - docs/cluster.md
      - docs/python.md
  - Reference:
      - docs/reference/commands.md
      - docs/reference/keys.md
      - docs/reference/python.md
      - docs/benchmarks.md
      - CHANGELOG.md
      - docs/architecture.md
      - docs/contributing.md
