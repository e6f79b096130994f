"""Numbers from a design and its simulations, and the prices behind them."""
