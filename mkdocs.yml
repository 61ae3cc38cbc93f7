# `make site` builds the manual. The hooks choose its pages and their order.
site_name: walkbound
site_dir: build/site
use_directory_urls: false
hooks: [.ci/site_hooks.py]

theme:
  name: readthedocs
  highlightjs: false  # which would be fetched from elsewhere

validation:
  links:
    anchors: warn
    absolute_links: warn
    unrecognized_links: warn

markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as on GitHub

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: google
            members_order: __all__
            show_root_toc_entry: false
            show_source: false
