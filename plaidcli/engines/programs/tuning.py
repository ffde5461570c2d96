"""The values that decide how layers become programs. docs/methods/programs.md gives the method."""

#: Rounds of weights and activities. Planted programs settle within six, and later rounds only drift from the layers.
ROUNDS = 10
#: Activities that correlate above this are one program.
SAME_PROGRAM = 0.85
#: Two layers that correlate above `SAME_PROGRAM` stay apart at first if they differ by this many times their noise.
BEYOND_NOISE = 3.0
#: An activity is dropped if earlier ones explain more than this share of its variance.
SPANNED = 0.98
#: There is at most one program for this many samples, so that each gene's noise can still be measured.
SAMPLES_PER_PROGRAM = 2
#: Added to the diagonal of the activities' correlations, so that similar programs do not take opposite weights.
RIDGE = 0.03
#: The same for the programs of later layers, which thereby yield a gene to those of earlier ones.
RIDGE_OF_LATER = 0.3
#: Each gene's noise is drawn towards the typical gene's, as if by this many more samples.
PRIOR_DF = 4

#: The false discovery rate at which a weight stands out from those of the other genes.
STANDS_OUT = 0.02
#: Where many genes follow a program, few stand out. So of those that pass this rate against noise alone, ...
BEYOND_CHANCE = 0.01
#: ... the foremost are listed too: this share of them, but within these bounds.
FOREMOST_SHARE = 0.2
FEWEST_FOREMOST, MOST_FOREMOST = 20, 60
#: A listed gene has at least this share of the program's typical weight, ...
STRONG_SHARE = 0.4
#: ... or as little as this share, if its weight is `FAR_OUT` times the spread of the unlisted genes' weights.
LEAST_SHARE = 0.1
FAR_OUT = 12.0
#: A listed gene's plain slope on the activity has the sign of its weight, and at least this share of its size.
PLAINLY_SEEN = 1 / 3
#: A program lies within another that lists this share of its genes.
WITHIN_ANOTHER = 0.75
FEWEST_GENES = 3

#: A layer names the program whose activity follows its own most closely, if they correlate at least this much.
NAMED_FROM = 0.5

#: At most this many leading components start programs, each from this many of its strongest genes.
MOST_COMPONENTS = 30
GENES_OF_A_START = 200
