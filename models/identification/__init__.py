"""Grey-box identification: fit a stochastic model by likelihood, then question its residuals.

From Junker, Relan and Madsen, "Physical-stochastic continuous-time identification of a forced
Duffing oscillator". Equation numbers in this package are that paper's.
"""
