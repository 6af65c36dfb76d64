"""The page that `--report` writes. Each `of_...` function gives a Report, which `page` renders."""
