"""Many runs under random faults: `mix` draws a scenario, `trial` judges it, `runner` does many."""
