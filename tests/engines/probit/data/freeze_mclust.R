# Makes points.tsv and mclust.tsv in this folder: Rscript freeze_mclust.R (R 4, mclust 6.0.0).
suppressMessages(library(mclust))
set.seed(1)
d <- 3
sizes <- c(90, 60, 50)
cluster <- rep(seq_along(sizes), sizes)
blocks <- lapply(sizes, function(n) {
  matrix(rnorm(n * d), n) %*% (diag(d) + matrix(rnorm(d * d, sd = 0.4), d)) + rep(rnorm(d, sd = 2.5), each = n)
})
x <- round(do.call(rbind, blocks), 3)
write.table(data.frame(cluster, x), "points.tsv", sep = "\t", quote = FALSE, row.names = FALSE)

models <- mclust.options("emModelNames")
control <- emControl(tol = c(1e-12, 1e-12))
grid <- mclustBIC(x, G = 1:5, modelNames = models, verbose = FALSE)
from_truth <- sapply(models, function(model) me(data = x, modelName = model, z = unmap(cluster), control = control)$loglik)
table <- data.frame(
  model = models,
  parameters = sapply(models, nMclustParams, d = d, G = 3),
  log_likelihood_from_truth = from_truth,
  bic_from_truth = mapply(bic, models, from_truth, n = nrow(x), d = d, G = 3),
  best_bic = apply(grid, 2, max, na.rm = TRUE)
)
write.table(table, "mclust.tsv", sep = "\t", quote = FALSE, row.names = FALSE)
