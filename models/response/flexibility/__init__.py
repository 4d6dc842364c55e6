"""The stochastic nonlinear flexibility function: an asset as a store of energy that a price fills.

From Junker, Kallesøe, Real, Howard, Lopes and Madsen, "Stochastic nonlinear modelling and
application of price-based energy flexibility". Equation numbers in this package are that paper's.
"""
