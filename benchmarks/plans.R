# metafor's side of plans.py: Rscript plans.R FILE
# Prints the seconds that the loop took, the best of three, and then its estimates.
suppressMessages(library(metafor))
loop <- function() {
  table <- read.csv(commandArgs(trailingOnly = TRUE)[1])
  sapply(split(table, table$Outcome), function(own) {
    effects <- escalc("SMD", m1i = M1, sd1i = S1, n1i = N1, m2i = M2, sd2i = S2, n2i = N2, data = own)
    tryCatch(coef(rma(yi, vi, data = effects)), error = function(e) NaN)
  })
}
seconds <- min(replicate(3, system.time(loop())[["elapsed"]]))
cat(seconds, format(loop(), digits = 12))
