# Makes the tables in this folder: Rscript freeze_edger_limma.R (R 4, edgeR 3.40.2, limma 3.54.1).
suppressMessages(library(edgeR))
set.seed(1)
save <- function(x, name, id) {
  table <- data.frame(rownames(x), x)
  names(table)[1] <- id
  write.table(table, name, sep = "\t", quote = FALSE, row.names = FALSE)
}

# Counts with weak and unseen genes, a tenth of the genes up in three samples, and fractions in the last sample.
means <- outer(c(rlnorm(140, 3.5, 2), rep(0, 10)), c(1, 0.8, 1.3, 1.1, 0.9, 1.2))
means[1:15, 4:6] <- 8 * means[1:15, 4:6]
counts <- matrix(rnbinom(900, mu = means, size = 20), 150, dimnames = list(paste0("g", 1:150), paste0("s", 1:6)))
counts[, 6] <- round(counts[, 6] * runif(150, 0.9, 1.1), 2)
save(counts, "counts.tsv", "gene")

all <- DGEList(counts)
kept <- calcNormFactors(all[filterByExpr(all, group = rep(1:3, 2)), ])
save(kept$samples[c("lib.size", "norm.factors")], "edger_factors.tsv", "sample")
save(round(cpm(kept, log = TRUE), 6), "edger_log_cpm.tsv", "gene")

# Logs with scattered gaps, and genes that lack the first batch, the last batch, or a whole group.
sheet <- data.frame(
  batch = rep(c("a", "b", "c"), c(3, 4, 7)),
  lane = rep(1:2, 7),
  age = round(runif(14, 20, 70), 1),
  group = c("t", "t", "u", "t", "u", "u", "v", "t", "u", "u", "v", "v", "v", "t"),
  row.names = paste0("s", 1:14)
)
logs <- matrix(round(rnorm(12 * 14, 8), 2), 12, dimnames = list(paste0("g", 1:12), rownames(sheet)))
logs[cbind(c(5, 6, 6, 7), c(1, 4, 9, 14))] <- NA
logs[8, sheet$batch == "a"] <- NA
logs[9, sheet$batch == "c"] <- NA
logs[10, sheet$group == "v"] <- NA
save(sheet, "sheet.tsv", "sample")
save(logs, "logs.tsv", "gene")

design <- model.matrix(~group, sheet)
age <- sheet$age - mean(sheet$age)
save(round(removeBatchEffect(logs, sheet$batch), 6), "limma_batch.tsv", "gene")
save(round(removeBatchEffect(logs, sheet$batch, design = design), 6), "limma_preserving.tsv", "gene")
save(round(removeBatchEffect(logs, sheet$batch, sheet$lane, age, design), 6), "limma_all.tsv", "gene")

# Uneven libraries, whose prior count is raised, and a gene that only its low total removes.
uneven <- rbind(round(t(t(counts[1:60, ]) * c(1, 1, 0.25, 0.25, 2, 3))), few = c(0, 0, 6, 6, 0, 0))
save(uneven, "uneven_counts.tsv", "gene")
all <- DGEList(uneven)
kept <- calcNormFactors(all[filterByExpr(all, group = rep(1:3, 2)), ])
sizes <- kept$samples$lib.size * kept$samples$norm.factors
reads_per_gene <- median(colSums(uneven) / colSums(uneven > 0))
prior <- min(2 + 10 * (mean(sizes) / min(sizes) - 1.5), reads_per_gene / 4)
save(round(cpm(kept, log = TRUE, prior.count = prior), 6), "edger_uneven_log_cpm.tsv", "gene")
