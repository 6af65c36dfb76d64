"""The distributed algorithms of SCAPE, ROSE and ROCK, as strategies. No board runs them."""
