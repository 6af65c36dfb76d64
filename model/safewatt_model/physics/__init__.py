"""What holds for any site: `propagation`, the legal `standards`, and a bound on the `tail`."""
