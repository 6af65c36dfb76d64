"""What commands print for people, as plain text. Scripts should use `--json`."""
