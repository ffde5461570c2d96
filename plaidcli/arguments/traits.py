"""The descriptions of the options on traits, which several analyses have."""

SURVIVAL_TIME = (
    "The column of the sample sheet with the time of follow-up, to test survival as a trait. Of several, such as "
    "days_to_death,days_to_last_follow_up, the first that has a value counts."
)
SURVIVAL_EVENT = "The column that says whether follow-up ended with the event: 1/0, 2/1, true/false or dead/alive."
TRAIT_SUBJECT = "The column that says who each sample was taken from, so that a subject counts once in tests of traits."
TRAIT_COVARIATES = "Columns of known factors, such as age or stage, that every test of a trait allows for."
TRAIT_SUBJECT_UNSET = "a column such as patient or donor"
