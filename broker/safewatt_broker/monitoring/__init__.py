"""What has been heard of a fleet (`listener`), how it stands (`status`), and the `verdict`."""
