"""The exposure map: `data.map_data` describes a site, and `SiteMap` in map.js draws it."""

from safewatt.pages.base.document import read_assets

ASSETS = read_assets(
    __name__,
    *("map.css", "beams.js", "field.js", "colours.js", "heat.js", "view.js", "gestures.js"),
    *("marks.js", "labels.js", "layers.js", "legend.js", "details.js", "map.js"),
)
