"""Text and YAML files, as every room reads them."""
