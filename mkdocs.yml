site_name: wristflow
site_description: From raw wrist accelerometer files to cohort tables
use_directory_urls: false  # so that the built site also opens from a folder

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another site
  collapse_navigation: true
  navigation_depth: 2
extra_css: [manual.css]

markdown_extensions:
  - toc: {permalink: true}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Using wristflow:
      - index.md
      - data.md
      - results.md
      - models.md
      - large-studies.md
      - switching.md
  - Methods:
      - methods.md
      - phenotypes.md
  - Evidence:
      - reproducing.md
      - validation.md
  - Extending:
      - training.md
      - architecture.md
  - Reference:
      - settings.md
      - outputs.md
