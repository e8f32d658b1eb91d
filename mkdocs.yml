site_name: pdp-gym
site_description: Simulate dynamic pickup and delivery, and train the policies that dispatch it
site_dir: build/site
strict: true
hooks: [docs/tools/pages.py]
exclude_docs: /tools/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another server
  navigation_depth: 3
extra_css: [style.css, code.css]

markdown_extensions:
  - attr_list
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - autorefs
  - mkdocstrings:
      handlers:
        python:
          paths: [., policies, eval, training]
          options:
            # The tests check the arguments, also those that are passed on as keywords.
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            docstring_section_style: list
            extensions: [docs/tools/examples.py]
            inherited_members: true
            preload_modules: [pdp_policies]
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_root_toc_entry: false
            show_source: false

nav:
  - Home: index.md
  - Concepts: concepts.md
  - Results: results.md
  - Tutorials:
      - tutorial-agent.md
      - tutorial-orders.md
      - tutorial-simulator.md
  - "How to: run a fleet":
      - your-orders.md
      - fleets.md
      - forecast.md
      - meals.md
      - waves.md
      - factories.md
      - live-dispatch.md
      - other-simulators.md
  - "How to: train and study":
      - policies.md
      - routers.md
      - training.md
      - environments.md
      - agents.md
      - formulas.md
      - extending.md
      - formats.md
      - clusters.md
  - Reference:
      - Overview: reference.md
      - reference/commands.md
      - reference/pdp_gym.md
      - reference/pdp_gym.envs.md
      - reference/pdp_gym.routers.md
      - reference/pdp_policies.md
      - reference/pdp_policies.demand.md
      - reference/pdp_eval.md
      - reference/pdp_training.md
      - reference/pdp_training.rl.md
      - reference/formula-inputs.md
  - Development:
      - architecture.md
      - CONTRIBUTING.md
