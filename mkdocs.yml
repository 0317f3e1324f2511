site_name: dimension
site_dir: build/site
use_directory_urls: false
theme:
  name: readthedocs
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            show_bases: false
            heading_level: 2
hooks:
  - docs/hooks.py
exclude_docs: |
  hooks.py
  __pycache__

validation:
  anchors: warn
