"""What has been heard of a fleet (`listener`), and what people are told of it (`status`)."""
