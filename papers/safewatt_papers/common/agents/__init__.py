"""What the agents of SCAPE, ROSE and ROCK share. Start at `cells`. No board runs them."""
