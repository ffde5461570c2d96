"""Every tuning value of the default search. The manual's page on plaid methods gives the reasons.

Evidence and prices are in nats: natural logs of odds.
"""

# Noise levels

#: The median gene's variance counts as this many observations of each gene's own, if genes are many.
PRIOR_DF = 40.0
#: No single cell counts for more than this many standard deviations.
CLIP = 3.0
#: An array's noise level is taken to lie within this factor of the median array's.
ARRAY_RANGE = 3.0

# The objective

#: What a member gene pays beyond the log of the number of genes, which it takes to name it.
GENE_PRICE = 1.5
#: A gene with lower log odds of being a member adds nothing to the evidence.
LEAST_LOG_ODDS = -7.0
#: What a layer pays for being there: about the evidence that the genes of pure noise add up to.
LAYER_PRICE = 3.0
#: The weight of a gene that goes against a pattern. It marks the same samples, but is no member.
OPPOSITE_WEIGHT = 0.5
#: The score is the evidence over the number of samples to this power.
SIZE_EXPONENT = 0.3

# How thorough a search is. More of any of these costs time, and changes little.

#: The genes to start from, each in both directions.
GENE_STARTS = 48
#: The starts from arrays, chosen among both ends of at most `MOST_ANCHORS` arrays.
ARRAY_STARTS = 64
MOST_ANCHORS = 64
#: Every start takes this many steps. From then on, only the better half takes the next.
FREE_STEPS = 2
#: This many patterns may become the candidate, no two with a cosine above `MOST_ALIKE`.
FINALISTS = 8
MOST_ALIKE = 0.9

# The null

#: The null keeps each array's mean and spread in strata of genes of a similar level, as far as they
#: differ from the other arrays' by at most this many standard deviations.
MOST_BIAS = 0.3
GENES_PER_STRATUM = 100
MOST_STRATA = 10

# Members

#: The rounds in which a layer's size and strength are estimated from its likely genes.
MEMBER_ROUNDS = 3
#: The other genes count as spreading at most this many times as far as noise. Beyond that, they respond too.
MOST_SPREAD = 1.5
#: The next finalist is tried while the best candidate, after release, has under this share of its score.
SURVIVING_SHARE = 0.5

# Revision

#: A layer is sharp, and is revised, if under this share of its genes is expected to be misplaced.
MOST_DOUBT = 0.1
#: Layers are related if they share this much of both genes and samples, or `RELATED_ON_ONE_AXIS` of either.
RELATED_ON_BOTH_AXES = 0.15
RELATED_ON_ONE_AXIS = 0.7
#: Layers are regrouped or split only if that adds this share to what they explain.
DECISIVE_GAIN = 0.02
#: A layer is turned to its larger side only if that leaves this share of the background's variance.
FLATTER = 0.5
