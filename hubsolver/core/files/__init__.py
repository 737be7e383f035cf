"""Text and YAML files, as every layer reads them."""
