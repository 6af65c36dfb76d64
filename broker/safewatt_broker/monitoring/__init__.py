"""What has been heard of a fleet (`monitor`), and what people are told of it (`status`)."""
