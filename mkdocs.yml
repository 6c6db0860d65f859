site_name: jaxsee
site_description: Single-event effects in JAX
strict: true
# The built pages then open from a folder too, with no server.
use_directory_urls: false
exclude_docs: generate/
extra_css: [wide.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/generate/signatures.py]
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_labels: false
            separate_signature: true
            show_signature_annotations: false
            merge_init_into_class: true
            members_order: source
            inherited_members: true
            filters: ["!^_"]
            docstring_section_style: list
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false

nav:
  - Your first rate: index.md
  - Concepts: concepts.md
  - Guides:
      - Qualify a part: guides/part.md
      - Plan a beam test: guides/beam-test.md
      - Test a board with protons: guides/proton-test.md
      - Assess a board: guides/board.md
      - Budget the tests of a board: guides/budget.md
      - Protect a satellite: guides/protection.md
      - Pass a design review: guides/review.md
      - Follow an orbit: guides/orbit.md
      - Soft errors on the ground: guides/ground.md
      - Come from another tool: guides/other-tools.md
      - Work in the browser: guides/browser.md
      - Work in Python: guides/python.md
      - Gradients, GPUs and hosts: guides/scaling.md
      - Choose the assumptions: choosing.md
      - Using the commands: commands.md
  - Reference:
      - Commands: reference/commands.md
      - File formats: formats.md
      - Mission keys: reference/mission.md
      - HTTP API: reference/http.md
      - Codes of notes and errors: reference/codes.md
      - Python:
          - Overview: reference/python.md
          - reference/jobs.md
          - reference/files.md
          - reference/curves.md
          - reference/planning.md
          - reference/tracks.md
          - reference/environment.md
          - reference/rates.md
          - reference/parts.md
          - reference/ground.md
          - reference/plots.md
          - reference/batches.md
  - Evidence:
      - Models: models.md
      - Validation: validation.md
      - Performance: performance.md
  - Contributing: contributing.md
