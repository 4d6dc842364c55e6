"""What kind of flexibility an asset has, in figures by which assets can be ranked.

From Junker, Azar, Lopes, Lindberg, Reynders, Relan and Madsen, "Characterizing the energy
flexibility of buildings and districts". Equation numbers in this package are that paper's.
"""
