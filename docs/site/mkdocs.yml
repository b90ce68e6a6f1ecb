site_name: popbridge
copyright: MIT licence, the popbridge authors
docs_dir: ..
site_dir: ../../build/manual
exclude_docs: |
  /site/*
  !/site/style.css

# The site opens from a folder with no network. So it has no web fonts, and no search, whose worker needs a server.
use_directory_urls: false
plugins: []
theme:
  name: material
  font: false
  icon:
    logo: material/bridge
  palette:
    primary: blue grey
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [site/style.css]
extra:
  generator: false

hooks: [reference.py]
markdown_extensions:
  - attr_list
  - tables
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start: index.md
  - Guides:
      - guides/convert.md
      - guides/edit.md
      - guides/sum.md
      - guides/project.md
      - guides/districts.md
      - guides/days.md
      - guides/publish-tables.md
      - guides/review-workbook.md
      - guides/table-not-read.md
  - What to trust:
      - evidence.md
      - limits.md
      - speed.md
  - Topics:
      - history.md
      - tables.md
      - methods.md
      - limited-data.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/formats.md
      - reference/indicators.md
      - reference/notes.md
  - Contributing:
      - architecture.md
      - real-files.md
