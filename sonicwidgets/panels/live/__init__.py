"""What every panel is made of: state, jobs, controls, and the link to the browser. Start at `base`."""
