"""The distributed algorithms of SCAPE and ROSE, as strategies. No board runs them."""
