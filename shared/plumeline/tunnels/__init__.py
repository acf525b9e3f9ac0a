"""Road tunnels: from two stations' air and the traffic between them to emission factors."""
