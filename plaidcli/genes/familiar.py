"""The processes of the Gene Ontology that a biologist knows at a glance, in the words that are usual for them.

A model chose them and their words. They only decide among terms that fit a list about equally well.
"""

_PLAIN_AS_THEY_ARE = (
    *("DNA replication", "DNA repair", "RNA splicing", "ribosome biogenesis", "translation", "protein folding"),
    *("oxidative phosphorylation", "autophagy", "circadian rhythm", "angiogenesis", "wound healing"),
    *("innate immune response", "adaptive immune response", "inflammatory response", "complement activation"),
    *("T cell activation", "B cell activation", "neutrophil activation", "phagocytosis"),
    *("macrophage activation", "platelet activation", "blood coagulation", "acute-phase response", "chemotaxis"),
    *("muscle contraction", "myelination", "synaptic signaling", "gliogenesis", "digestion"),
    *("keratinization", "ossification", "cartilage development", "spermatogenesis", "insulin secretion"),
    *("hormone secretion", "visual perception", "oxygen transport", "lipid storage"),
)
_IN_OTHER_WORDS = {
    "cell division": ("cell division", "mitotic cell cycle", "chromosome segregation"),
    "interferon response": ("defense response to virus", "response to virus", "response to type I interferon"),
    "interferon-gamma response": ("response to interferon-gamma",),
    "antigen presentation": ("antigen processing and presentation",),
    "immune cell activation": ("lymphocyte activation",),  # it has many genes of macrophages too
    "cytotoxic immunity": ("leukocyte mediated cytotoxicity", "natural killer cell mediated immunity"),
    "B cell receptor signaling": ("B cell receptor signaling pathway",),
    "T cell receptor signaling": ("T cell receptor signaling pathway",),
    "antimicrobial defence": ("antimicrobial humoral response", "defense response to bacterium"),
    "extracellular matrix": ("extracellular matrix organization", "collagen fibril organization"),
    "blood vessels": ("blood vessel development", "vasculature development"),
    "myelination": ("ensheathment of neurons", "oligodendrocyte differentiation"),
    "cilia": ("cilium organization", "cilium movement"),
    "epidermis": ("epidermis development",),
    "muscle": ("muscle structure development", "muscle system process"),
    "fat cells": ("fat cell differentiation",),
    "red blood cells": ("erythrocyte differentiation",),
    "pigment": ("melanin biosynthetic process", "pigmentation"),
    "hypoxia": ("response to hypoxia",),
    "unfolded protein response": ("response to unfolded protein",),
    "ER stress": ("response to endoplasmic reticulum stress",),
    "heat shock": ("response to heat",),
    "oxidative stress": ("response to oxidative stress",),
    "response to metals": ("response to metal ion",),
    "p53 signaling": ("signal transduction by p53 class mediator",),
    "Wnt signaling": ("Wnt signaling pathway",),
    "Notch signaling": ("Notch signaling pathway",),
    "glucocorticoid response": ("response to glucocorticoid",),
    "glycolysis": ("glycolytic process",),
    "respiration": ("aerobic respiration",),
    "cholesterol synthesis": ("cholesterol biosynthetic process",),
    "fatty acid metabolism": ("fatty acid metabolic process",),
    "steroid metabolism": ("steroid metabolic process",),
    "drug metabolism": ("xenobiotic metabolic process",),
    "translation": ("cytoplasmic translation",),
}

#: By the name of the process.
FAMILIAR = {name: name for name in _PLAIN_AS_THEY_ARE}
FAMILIAR |= {name: words for words, names in _IN_OTHER_WORDS.items() for name in names}
